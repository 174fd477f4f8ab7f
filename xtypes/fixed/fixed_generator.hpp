// Generates types of a fixed capacity, with their XCDR2 codecs, for the DDS-XRCE client.
#pragma once

#include "xtypes/generator/generator.hpp"

namespace gannet::xtypes::generator {

// For strings, sequences and maps that have no bound of their own.
struct Capacities {
  std::uint32_t string = 255;
  std::uint32_t sequence = 32;
};

// The text of NAME.xrce.hpp. Throws TypeError for a type that needs a heap or a 128-bit float.
std::string generate_fixed(const TypeLibrary& library, const Options& options,
                           const Capacities& capacities);

}  // namespace gannet::xtypes::generator
