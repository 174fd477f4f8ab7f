// XCDR for Nodes. Neither direction allocates once a node has the memory it needs.
#pragma once

#include "xtypes/dynamic/dynamic_codec.hpp"
#include "xtypes/dynamic/node.hpp"
#include "xtypes/dynamic/wire_layout.hpp"

namespace gannet::xtypes {

// A key holds the key members alone, by rising id, with every type as if final (RTPS 9.6.4.8).
enum class Content : std::uint8_t { sample, key };
inline constexpr StreamFormat key_stream_format{.order = std::endian::big};

// What keeps a value from being sent. Evaluates to true if anything does.
struct EncodeFailure {
  const char* cause = nullptr;
  std::string_view member;

  explicit operator bool() const noexcept { return cause != nullptr; }
};

EncodeFailure encode_node(StreamWriter& out, const Shape& shape, const Node& node,
                          Content content = Content::sample);
// A sample overwrites the node. A key changes only the key members of a node that has a value.
DecodeResult decode_node(StreamReader in, const Shape& shape, Node& node,
                         Content content = Content::sample);

}  // namespace gannet::xtypes
