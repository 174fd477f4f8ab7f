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

// The memory that the defaults of a mutable structure's missing members take, counted without a
// record of each member. One that comes out of order may be counted although it is there.
class DefaultsOwed {
 public:
  explicit DefaultsOwed(const Shape& shape) noexcept : fields_(shape.fields) {}

  void found(std::size_t index) noexcept {
    pass_to(index);
    next_ = std::max(next_, index + 1);
  }
  std::uint64_t total() noexcept {
    pass_to(fields_.size());
    return total_;
  }

 private:
  void pass_to(std::size_t end) noexcept {
    for (; next_ < end; ++next_) {
      if (fields_[next_].present_by_default()) total_ += fields_[next_].shape->footprint;
    }
  }

  std::span<const Field> fields_;
  std::size_t next_ = 0;
  std::uint64_t total_ = 0;
};

EncodeFailure encode_node(StreamWriter& out, const Shape& shape, const Node& node,
                          Content content = Content::sample);
// A sample overwrites the node. A key changes only the key members of a node that has a value.
DecodeResult decode_node(StreamReader in, const Shape& shape, Node& node,
                         Content content = Content::sample);
// Whether `decode_node` would give a sample.
bool check_node(StreamReader in, const Shape& shape) noexcept;

}  // namespace gannet::xtypes
