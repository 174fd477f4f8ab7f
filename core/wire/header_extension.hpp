// The optional submessage that follows the message header and speaks of the whole message
// (RTPS 8.3.7, 9.4.5.2).
#pragma once

#include <span>

#include "core/wire/checksum.hpp"
#include "core/wire/framing.hpp"

namespace gannet::core {

struct HeaderExtension {
  bool length = false;
  Timestamp sent = no_timestamp;
  ChecksumKind checksum = ChecksumKind::none;
};

std::size_t encoded_size(const HeaderExtension& extension) noexcept;

// Fills the room that was left for the extension, once the rest of `message` is complete.
void seal_message(std::span<std::byte> message, const HeaderExtension& extension,
                  std::endian order) noexcept;

// Checks `message` against its extension, and cuts it to the length given there. False if the
// message must be ignored.
bool verify_message(Bytes& message, const Submessage& extension) noexcept;

}  // namespace gannet::core
