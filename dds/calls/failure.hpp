// How a Gannet server tells a Gannet client that a request has failed, for which DDS-RPC has no
// form. The reply names the client's participant in place of its writer. Its body is a default
// sample, so that any reader takes it, and then the text and that text's length.
#pragma once

#include <string_view>

#include "core/wire/bytes.hpp"
#include "dds/calls/channel.hpp"

namespace gannet::calls {

inline constexpr std::size_t longest_failure_text = 1024;

inline bool is_failure(const core::ChangeExtras& reply) noexcept {
  return reply.related_writer.entity == core::EntityId::participant;
}

// The length is last in a body of whole words, so that no padding comes after it.
inline void append_failure_text(std::vector<std::byte>& body, std::string_view text) {
  text = text.substr(0, longest_failure_text);
  const auto length = core::in_order(static_cast<std::uint32_t>(text.size()), std::endian::little);
  body.resize((body.size() + text.size() + 3) / 4 * 4 + sizeof length);
  std::byte* const end = body.data() + body.size() - sizeof length;
  std::ranges::copy(std::as_bytes(std::span(text)), end - text.size());
  std::memcpy(end, &length, sizeof length);
}

inline std::string_view failure_text(std::span<const std::byte> body) noexcept {
  if (body.size() < sizeof(std::uint32_t)) return {};
  const std::size_t end = body.size() - sizeof(std::uint32_t);
  const std::size_t length = core::ByteReader(body.subspan(end), std::endian::little).u32();
  if (length > std::min(end, longest_failure_text)) return {};
  return {reinterpret_cast<const char*>(body.data() + end - length), length};
}

}  // namespace gannet::calls
