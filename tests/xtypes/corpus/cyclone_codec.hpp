// Checks a generated codec against the serializer of Debian's Cyclone DDS.
#pragma once

#include <string>

#include "xtypes/support/type_support.hpp"

namespace gannet::testing {

// `descriptor` is idlc's dds_topic_descriptor_t for the same type. Empty if Cyclone reads so many
// random samples of ours, in both byte orders, and writes the same bytes and key payloads.
std::string cyclone_disagreement(const xtypes::TypeSupport& generated, const void* descriptor,
                                 unsigned seeds);

}  // namespace gannet::testing
