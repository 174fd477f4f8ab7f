// Arbitrary samples, for tests and for tools that make traffic.
#pragma once

#include "xtypes/dynamic/dynamic_data.hpp"

namespace gannet::xtypes {

// The same seed gives the same sample on every machine. Strings and collections hold at most
// `max_length` elements, numbers keep to their @range, and none is a NaN.
DynamicData random_sample(const DynamicType& type, std::uint64_t seed, std::size_t max_length = 4);

}  // namespace gannet::xtypes
