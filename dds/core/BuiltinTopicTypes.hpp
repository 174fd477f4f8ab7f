// Ready-made topic types, which need no IDL (XTypes 7.6.4).
#pragma once

#include "xtypes/builtin/builtin_types.hpp"

namespace dds::core {

using BytesTopicType = ::DDS::Bytes;
using KeyedBytesTopicType = ::DDS::KeyedBytes;
using KeyedStringTopicType = ::DDS::KeyedString;
using StringTopicType = ::DDS::String;

}  // namespace dds::core
