// What the middleware needs to know of a topic type. Generated and dynamic types implement it.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <memory>
#include <optional>
#include <span>
#include <string_view>
#include <vector>

#include "xtypes/support/payload.hpp"

namespace gannet::xtypes {

struct Type;

// An instance's identity: its key members as RTPS 9.6.4.8 serializes them before hashing, with
// zeroed padding. Functions that fill one replace its content and keep its capacity.
using Key = std::vector<std::byte>;
// What stands for a key on the wire (RTPS 9.6.4.8).
using KeyHash = std::array<std::byte, 16>;

// A type whose object lies inside its own serialized body, `prefix_size` bytes from the start: 0
// for a final type, 4 behind an appendable type's DHEADER, which holds `body_size - 4`.
struct PlainLayout {
  std::uint32_t prefix_size = 0;  // before the object
  std::uint32_t body_size = 0;    // on the wire, prefix included
  std::uint32_t object_size = 0;  // sizeof, which may add padding at the end
  bool needs_check = true;        // if not, `valid_in_place` holds for any bytes
};

// Immutable, and safe to share among threads. Once its output has grown, no call for XCDR
// allocates.
class TypeSupport {
 public:
  virtual ~TypeSupport() = default;

  // The fully qualified IDL name.
  virtual std::string_view name() const noexcept = 0;
  // Null for a type that is only passed through as bytes.
  virtual std::shared_ptr<const Type> type() const = 0;
  // Whether it has a key.
  virtual bool keyed() const noexcept = 0;
  // For a writer whose QoS names none.
  virtual Representation default_representation() const noexcept = 0;
  // What `serialize` writes: always this host's byte order.
  virtual Encapsulation encapsulation(Representation representation) const noexcept = 0;
  // The largest body, or nothing for an unbounded type.
  virtual std::optional<std::size_t> max_size(Representation representation) const noexcept = 0;
  // Nothing unless an object can be used where it lies in that representation.
  virtual std::optional<PlainLayout> plain_layout(Representation representation) const noexcept = 0;
  // Whether a plain object from a peer is safe to read where it lies: its booleans and enums are
  // in range.
  virtual bool valid_in_place(const void* object) const noexcept = 0;

  // On the heap, with every member at its default.
  virtual void* create_sample() const = 0;
  // For one that `create_sample` made.
  virtual void destroy_sample(void* sample) const noexcept = 0;
  // Gives every member its default, and keeps the capacity of the sample's containers.
  virtual void reset_sample(void* sample) const = 0;

  // At least what `serialize` writes, and cheap to compute.
  virtual std::size_t size_bound(const void* sample,
                                 Representation representation) const noexcept = 0;
  // Returns the body's size, or nothing if the sample breaks its type, as by exceeding a bound.
  std::optional<std::size_t> serialize(const void* sample, Representation representation,
                                       std::span<std::byte> body) const noexcept {
    const std::size_t size = copies_[representation == Representation::xcdr2 ? 1 : 0].size;
    if (size > body.size() || representation == Representation::xml)
      return encode_sample(sample, representation, body);
    std::memcpy(body.data(), sample, size);
    return size;
  }
  // Overwrites every member, reusing the sample's capacity. False for malformed bytes.
  bool deserialize(const Payload& payload, void* sample) const {
    const Copy& copy = copies_[payload.encapsulation > Encapsulation::xml ? 1 : 0];
    if (copy.size > payload.body.size() || copy.encapsulation != payload.encapsulation) {
      return decode_sample(payload, sample);
    }
    std::memcpy(sample, payload.body.data(), copy.size);
    return true;
  }
  // Whether `deserialize` would succeed. It steps over sequences of numbers without reading them.
  virtual bool is_valid(const Payload& payload) const noexcept = 0;

  // Serializes the sample's key members.
  virtual void key_of_sample(const void* sample, Key& key) const = 0;
  // Reads no more of a whole sample than its key needs. False for malformed bytes.
  virtual bool key_of_payload(const Payload& payload, Key& key) const = 0;
  // The same for the key-only payload of a dispose or an unregister.
  virtual bool key_of_key_payload(const Payload& payload, Key& key) const = 0;
  // Writes the body of a key-only payload and returns its encapsulation.
  virtual Encapsulation key_payload(std::span<const std::byte> key, Representation representation,
                                    std::vector<std::byte>& body) const = 0;
  // The same for a reader of the given dialect. Cyclone 0.10 takes the headers of an appendable or
  // mutable type for key values, so it must get its own form, or only the key hash.
  virtual Encapsulation key_payload_for(Dialect /*reader*/, std::span<const std::byte> key,
                                        Representation representation,
                                        std::vector<std::byte>& body) const {
    return key_payload(key, representation, body);
  }
  // Sets the sample's key members and leaves the others as they are.
  virtual bool key_to_sample(std::span<const std::byte> key, void* sample) const = 0;
  // The key itself if it always fits 16 bytes, and otherwise its MD5.
  virtual KeyHash key_hash(std::span<const std::byte> key) const noexcept = 0;

 protected:
  // A type that needs nothing but memcpy says so here, and is then spared even a virtual call.
  struct Copy {
    std::size_t size = SIZE_MAX;
    Encapsulation encapsulation = Encapsulation::xml;
  };
  std::array<Copy, 2> copies_;  // for XCDR1 and XCDR2

  // All other cases of `serialize` and `deserialize`.
  virtual std::optional<std::size_t> encode_sample(const void* sample,
                                                   Representation representation,
                                                   std::span<std::byte> body) const noexcept = 0;
  virtual bool decode_sample(const Payload& payload, void* sample) const = 0;
};

// Generated code specializes this for each topic type, with
// `static const TypeSupport& support();`.
template <class T>
struct TopicTraits;

}  // namespace gannet::xtypes
