// The service that most tests use: it doubles a counter.
#pragma once

#include "behaviour.hpp"
#include "dds/gannet/Service.hpp"

namespace behaviour {

using Client = gannet::Requester<Counter, Counter>;
using Server = gannet::Replier<Counter, Counter>;

inline Counter doubled(const Counter& request) { return {2 * request.value}; }

}  // namespace behaviour
