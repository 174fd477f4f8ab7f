// The optional submessage that follows the message header and speaks of the whole message
// (RTPS 8.3.7, 9.4.5.2).
#pragma once

#include "core/wire/checksum.hpp"
#include "core/wire/framing.hpp"

namespace gannet::core {

namespace extension_flags {
inline constexpr unsigned length_flag = 0x02;
inline constexpr unsigned timestamp_flag = 0x04;
inline constexpr unsigned extension4_flag = 0x08;
inline constexpr unsigned extension8_flag = 0x10;
inline constexpr unsigned checksum_shift = 5;
inline constexpr unsigned parameters_flag = 0x80;
}  // namespace extension_flags

// Checks `message` against its extension, and cuts it to the length given there. False if the
// message must be ignored.
bool verify_message(Bytes& message, const Submessage& extension) noexcept;

}  // namespace gannet::core
