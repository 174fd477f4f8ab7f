// Samples of types that a program meets at run time. A Topic of either takes a DynamicType.
#pragma once

#include "dds/core/xtypes/DynamicType.hpp"
#include "xtypes/dynamic/dynamic_data.hpp"
#include "xtypes/dynamic/dynamic_support.hpp"

namespace dds::core::xtypes {

using gannet::xtypes::DynamicData;

}  // namespace dds::core::xtypes

namespace gannet {

// Bytes that pass through unread, but for their key. Given only a type name, its topic is keyless.
using xtypes::SerializedSample;

}  // namespace gannet
