// The names of participants, endpoints and changes, as the core spells them.
#pragma once

#include "common/guid.hpp"

namespace gannet::core {

using gannet::detail::EntityId;
using gannet::detail::Guid;
using gannet::detail::GuidPrefix;
using gannet::detail::is_builtin;
using gannet::detail::SequenceNumber;
using gannet::detail::to_string;
using gannet::detail::VendorId;

}  // namespace gannet::core
