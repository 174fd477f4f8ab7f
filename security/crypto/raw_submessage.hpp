// As much of a submessage's layout as protecting it takes (RTPS 9.4.5).
#pragma once

#include <optional>

#include "core/wire/data.hpp"
#include "core/wire/parameter_list.hpp"

namespace gannet::security {

struct RawSubmessage {
  std::uint8_t kind = 0;
  std::uint8_t flags = 0;
  core::Bytes body;

  bool is(core::SubmessageKind other) const noexcept { return core::SubmessageKind{kind} == other; }
  bool is_data() const noexcept {
    return is(core::SubmessageKind::data) || is(core::SubmessageKind::data_fragment);
  }
  std::endian order() const noexcept {
    return (flags & 1) != 0 ? std::endian::little : std::endian::big;
  }
  core::Bytes whole() const noexcept {
    return {body.data() - core::submessage_header_size, body.size() + core::submessage_header_size};
  }
};

// Takes the first off `rest`. Nothing if that is cut short.
inline std::optional<RawSubmessage> take_submessage(core::Bytes& rest) noexcept {
  if (rest.size() < core::submessage_header_size) return std::nullopt;
  RawSubmessage taken{static_cast<std::uint8_t>(rest[0]), static_cast<std::uint8_t>(rest[1])};
  std::size_t size = core::ByteReader(rest.subspan(2, 2), taken.order()).u16();
  rest = rest.subspan(core::submessage_header_size);
  if (size == 0 && !taken.is(core::SubmessageKind::pad) &&
      !taken.is(core::SubmessageKind::info_timestamp)) {
    size = rest.size();
  }
  if (size > rest.size()) return std::nullopt;
  taken.body = rest.first(size);
  rest = rest.subspan(size);
  return taken;
}

// Its header, for a body of another size.
inline void put_header_like(core::ByteCursor& out, const RawSubmessage& submessage,
                            std::size_t body_size) noexcept {
  out.u8(submessage.kind);
  out.u8(submessage.flags);
  out.raw(core::in_order(static_cast<std::uint16_t>(body_size), submessage.order()));
}

struct Parties {
  core::EntityId writer;
  core::EntityId sender;  // that writer, or a reader of it
};

// Nothing unless it is from one endpoint to another.
inline std::optional<Parties> parties_of(const RawSubmessage& submessage) noexcept {
  using enum core::SubmessageKind;
  const core::Submessage view{.kind = core::SubmessageKind{submessage.kind}};
  if (!submessage.is_data() && !view.to_writer() && view.kind != heartbeat && view.kind != gap &&
      view.kind != heartbeat_fragment && view.kind != probe) {
    return std::nullopt;
  }
  core::ByteReader in(submessage.body, std::endian::big);
  in.skip(submessage.is_data() ? 4 : 0);
  const core::EntityId reader = in.entity();
  const core::EntityId writer = in.entity();
  if (!in.ok()) return std::nullopt;
  return Parties{writer, view.to_writer() ? reader : writer};
}

// Empty if it has none. Nothing if it is malformed.
inline std::optional<core::Bytes> payload_of(const RawSubmessage& submessage) noexcept {
  if (!submessage.is_data() || (submessage.is(core::SubmessageKind::data) &&
                                (submessage.flags & (core::data_flag | core::key_flag)) == 0)) {
    return core::Bytes();
  }
  core::ByteReader in(submessage.body, submessage.order());
  in.skip(2);
  in.skip(in.u16());
  if (!in.ok()) return std::nullopt;
  if ((submessage.flags & core::inline_qos_flag) == 0) return in.rest();
  core::ParameterListReader list(in.rest(), submessage.order());
  while (list.next()) continue;
  return list.complete() ? std::optional(list.rest()) : std::nullopt;
}

}  // namespace gannet::security
