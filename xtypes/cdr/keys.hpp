// Keys out of serialized samples, key-only payloads, and key hashes, for any valid type.
#pragma once

#include "xtypes/cdr/fixed_key.hpp"
#include "xtypes/cdr/shape.hpp"
#include "xtypes/support/type_support.hpp"

namespace gannet::xtypes::cdr {

// How a Key is serialized.
inline constexpr Format key_format{.xcdr2 = true,
                                   .swapped = std::endian::native != std::endian::big};

Encapsulation encapsulation_of(Extensibility extensibility, Format format) noexcept;
// What we write for a top-level type.
Format native_format(Representation representation, bool ros2) noexcept;

// The functions are those of TypeSupport. The shape must outlive this.
class Keys {
 public:
  explicit Keys(const Shape& shape);

  bool keyed() const noexcept { return keyed_; }
  // Room for the whole key, unless it can be long.
  std::size_t likely_size() const noexcept { return likely_size_; }

  bool from_payload(const Payload& payload, Key& key) const {
    return (fixed_ && fixed_->read(payload, key)) || convert(payload, Form::sample, key);
  }
  bool from_key_payload(const Payload& payload, Key& key) const;
  Encapsulation to_payload(Dialect reader, std::span<const std::byte> key,
                           Representation representation, std::vector<std::byte>& body) const;
  KeyHash hash(std::span<const std::byte> key) const noexcept;

 private:
  bool convert(const Payload& payload, Form form, Key& key) const;

  const Shape& shape_;
  bool keyed_;
  bool ros2_;
  bool digested_ = false;
  std::size_t likely_size_ = 0;
  std::optional<FixedKey> fixed_;
};

}  // namespace gannet::xtypes::cdr
