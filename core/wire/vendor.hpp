// Whose implementation a peer is (RTPS 9.3.1.5).
#pragma once

#include <cstdint>

#include "core/base/guid.hpp"

namespace gannet::core {

// A Gannet is known by a parameter of its announcement, and never by its id.
enum class Vendor : std::uint8_t { gannet, connext, opendds, fast_dds, cyclone, other };

extern const VendorId own_vendor;  // the build option GANNET_VENDOR_ID
inline constexpr VendorId connext_vendor{0x01, 0x01};
inline constexpr VendorId opendds_vendor{0x01, 0x03};
inline constexpr VendorId fast_dds_vendor{0x01, 0x0f};
inline constexpr VendorId cyclone_vendor{0x01, 0x10};

}  // namespace gannet::core
