// The core is told both kinds of time, and reads no clock.
#pragma once

#include "common/time.hpp"

namespace gannet::core {

using gannet::detail::after;
using gannet::detail::Duration;
using gannet::detail::forever;
using gannet::detail::Instant;
using gannet::detail::never;
using gannet::detail::no_timestamp;
using gannet::detail::Timestamp;

}  // namespace gannet::core
