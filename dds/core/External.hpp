// The type of an IDL member that is @external.
#pragma once

#include "xtypes/support/external.hpp"

namespace dds::core {

template <class T>
using external = gannet::External<T>;

}  // namespace dds::core
