// The encoding of TypeObjects and TypeIdentifiers (XTypes annex B), shared within this folder.
#pragma once

#include "xtypes/dynamic/stream.hpp"
#include "xtypes/typeobject/type_object.hpp"

namespace gannet::xtypes::object_format {

// Discriminators of TypeIdentifier. One more than a small form is the large form.
inline constexpr std::uint8_t small_string8 = 0x70;
inline constexpr std::uint8_t small_string16 = 0x72;
inline constexpr std::uint8_t small_sequence = 0x80;
inline constexpr std::uint8_t small_array = 0x90;
inline constexpr std::uint8_t small_map = 0xa0;
inline constexpr std::uint8_t component = 0xb0;
inline constexpr std::uint8_t both_equivalences = 0xf3;

// MemberFlag. Its two lowest bits are one more than a TryConstruct.
inline constexpr std::uint16_t try_construct_bits = 0x03;
inline constexpr std::uint16_t is_external = 0x04;
inline constexpr std::uint16_t is_optional = 0x08;
inline constexpr std::uint16_t is_must_understand = 0x10;
inline constexpr std::uint16_t is_key = 0x20;
inline constexpr std::uint16_t is_default = 0x40;

// TypeFlag.
inline constexpr std::uint16_t is_final = 0x01;
inline constexpr std::uint16_t is_appendable = 0x02;
inline constexpr std::uint16_t is_mutable = 0x04;
inline constexpr std::uint16_t is_nested = 0x08;
inline constexpr std::uint16_t is_autoid_hash = 0x10;

inline constexpr std::uint32_t max_component_size = 1024;
inline constexpr std::size_t max_annotation_parameters = 64;

using Hash = decltype(TypeId::hash);

Hash hash_of(std::span<const std::byte> bytes) noexcept;
// Of the objects of a strongly connected component, in which its own hash is zero (7.3.4.9.2).
Hash hash_of_component(const std::vector<TypeObject>& objects);
std::string hexadecimal(std::span<const std::byte> bytes);

// The identifier of the whole component, or `id` itself if it is not recursive.
inline TypeId whole(TypeId id) noexcept {
  id.component_index = 0;
  return id;
}

void write_id(StreamWriter& out, const TypeId& id);
// Passes any TypeIdentifier. Nothing unless it is a direct hash.
std::optional<TypeId> read_id(StreamReader& in);

// A TypeIdentifierWithSize for each type that `roots` refer to, however indirectly. A component
// counts once.
std::vector<std::pair<TypeId, std::uint32_t>> dependencies_of(
    std::span<const TypeId> roots, const std::function<const TypeObject*(const TypeId&)>& find);
void write_sized_ids(StreamWriter& out, std::span<const std::pair<TypeId, std::uint32_t>> ids);

struct ScannedObject {
  // In the form that is hashed, whatever byte order and padding it came with.
  TypeObject object;
  // Where the hash of each of `object.references` lies in its bytes.
  std::vector<std::size_t> hash_offsets;
};

// Passes a TypeObject. Nothing if it is malformed or of an unknown kind.
std::optional<ScannedObject> scan_object(StreamReader& in);

// Writes a member of a mutable type.
template <class Content>
void write_member(StreamWriter& out, std::uint32_t id, Content&& content) {
  out.put<std::uint32_t>(4U << 28 | id);
  out.delimited(content);
}

// Calls `visit` with the id of each member of a mutable type, with `in` confined to that member.
template <class Visit>
void read_members(StreamReader& in, Visit&& visit) {
  const auto outside = in.enter_delimited();
  for (MemberHeader header; in.next_member(header);) {
    const auto outside_member = in.enter(header);
    visit(header.id);
    in.leave(outside_member);
  }
  in.leave(outside);
}

// Calls `element` for each element of a delimited sequence. Each must read at least a byte.
template <class Reader, class Element>
void read_sequence(Reader& in, Element&& element) {
  const auto outside = in.enter_delimited();
  for (auto count = in.template get<std::uint32_t>(); count != 0 && !in.failure(); --count) {
    element();
  }
  in.leave(outside);
}

template <class Range, class Element>
void write_sequence(StreamWriter& out, const Range& range, Element&& element) {
  out.delimited([&] {
    out.put(static_cast<std::uint32_t>(range.size()));
    for (const auto& value : range) element(value);
  });
}

}  // namespace gannet::xtypes::object_format
