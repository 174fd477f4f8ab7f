#include "core/wire/control.hpp"

#include <algorithm>
#include <bit>

namespace gannet::core {
namespace {

constexpr unsigned liveliness_flag = 0x04;
constexpr unsigned heartbeat_group_flag = 0x08;
constexpr unsigned gap_group_flag = 0x02;
constexpr unsigned gap_filtered_flag = 0x04;

std::int64_t scan_bitmap(const NumberSet& set, std::int64_t number, std::uint32_t invert) noexcept {
  for (std::int64_t index = std::max<std::int64_t>(number - set.base, 0); index < set.span;) {
    const std::uint32_t word = (set.bits[index / 32] ^ invert) << index % 32;
    if (word != 0) return std::min(set.base + index + std::countl_zero(word), set.end());
    index += 32 - index % 32;
  }
  return set.end();
}

std::size_t bitmap_words(const NumberSet& set) noexcept { return (set.span + 31) / 32; }

void read_bitmap(ByteReader& in, NumberSet& set) noexcept {
  set.span = in.u32();
  if (set.span > NumberSet::capacity) return in.fail();
  set.bits = {};
  for (std::size_t word = 0; word < bitmap_words(set); ++word) set.bits[word] = in.u32();
  if (set.span % 32 != 0) set.bits[set.span / 32] &= ~(UINT32_MAX >> set.span % 32);
}

void put_bitmap(ByteCursor& out, const NumberSet& set) noexcept {
  out.u32(set.span);
  for (std::size_t word = 0; word < bitmap_words(set); ++word) out.u32(set.bits[word]);
}

ByteReader after_entities(const Submessage& submessage) noexcept {
  ByteReader in(submessage.body, submessage.order());
  in.skip(8);
  return in;
}

bool names_a_change(SequenceNumber sequence) noexcept {
  return sequence > 0 && sequence <= max_sequence;
}

}  // namespace

std::int64_t NumberSet::next_member(std::int64_t number) const noexcept {
  return scan_bitmap(*this, number, 0);
}

std::int64_t NumberSet::next_absent(std::int64_t number) const noexcept {
  return scan_bitmap(*this, number, UINT32_MAX);
}

bool decode(const Submessage& submessage, AckNack& acknack) noexcept {
  ByteReader in = after_entities(submessage);
  NumberSet& missing = acknack.missing;
  missing.base = in.sequence();
  read_bitmap(in, missing);
  acknack.count = in.u32();
  acknack.final = (submessage.flags & final_flag) != 0;
  // Fast DDS greets a writer with an empty set at base 0.
  return in.ok() && (names_a_change(missing.base) || (missing.base == 0 && missing.span == 0));
}

bool decode(const Submessage& submessage, FurtherNack& nack) noexcept {
  ByteReader in = after_entities(submessage);
  nack.missing.base = in.sequence();
  read_bitmap(in, nack.missing);
  return in.ok() && names_a_change(nack.missing.base);
}

bool decode(const Submessage& submessage, NackFragment& nack) noexcept {
  ByteReader in = after_entities(submessage);
  nack.sequence = in.sequence();
  nack.missing.base = in.u32();
  read_bitmap(in, nack.missing);
  nack.count = in.u32();
  return in.ok() && names_a_change(nack.sequence) && nack.missing.base > 0 &&
         nack.missing.end() <= UINT32_MAX;
}

bool decode(const Submessage& submessage, Heartbeat& heartbeat) noexcept {
  ByteReader in = after_entities(submessage);
  heartbeat.first = in.sequence();
  heartbeat.last = in.sequence();
  heartbeat.count = in.u32();
  heartbeat.final = (submessage.flags & final_flag) != 0;
  heartbeat.liveliness = (submessage.flags & liveliness_flag) != 0;
  heartbeat.group.reset();
  if ((submessage.flags & heartbeat_group_flag) != 0) {
    using Digest = std::array<std::byte, 4>;
    heartbeat.group = {in.sequence(), in.sequence(), in.sequence(), in.raw<Digest>(),
                       in.raw<Digest>()};
  }
  return in.ok() && names_a_change(heartbeat.first) && heartbeat.last >= heartbeat.first - 1 &&
         heartbeat.last <= max_sequence;
}

bool decode(const Submessage& submessage, HeartbeatFragment& heartbeat) noexcept {
  ByteReader in = after_entities(submessage);
  heartbeat = {in.sequence(), in.u32(), in.u32()};
  return in.ok() && names_a_change(heartbeat.sequence) && heartbeat.last_fragment > 0;
}

bool decode(const Submessage& submessage, Gap& gap) noexcept {
  ByteReader in = after_entities(submessage);
  gap.start = in.sequence();
  gap.list.base = in.sequence();
  read_bitmap(in, gap.list);
  gap.group.reset();
  gap.filtered.reset();
  if ((submessage.flags & gap_group_flag) != 0) gap.group = {in.sequence(), in.sequence()};
  if ((submessage.flags & gap_filtered_flag) != 0) gap.filtered = in.sequence();
  return in.ok() && names_a_change(gap.start) && names_a_change(gap.list.base) &&
         gap.filtered.value_or(0) >= 0;
}

std::size_t encoded_size(const AckNack& acknack) noexcept {
  return 28 + 4 * bitmap_words(acknack.missing);
}

std::size_t encoded_size(const FurtherNack& nack) noexcept {
  return 24 + 4 * bitmap_words(nack.missing);
}

std::size_t encoded_size(const NackFragment& nack) noexcept {
  return 32 + 4 * bitmap_words(nack.missing);
}

std::size_t encoded_size(const Gap& gap) noexcept {
  return 32 + 4 * bitmap_words(gap.list) + (gap.group ? 16 : 0) + (gap.filtered ? 8 : 0);
}

void encode(ByteCursor out, EntityPair entities, const AckNack& acknack) noexcept {
  put_submessage_header(out, SubmessageKind::acknack, acknack.final ? final_flag : 0,
                        encoded_size(acknack));
  put_entities(out, entities);
  out.sequence(acknack.missing.base);
  put_bitmap(out, acknack.missing);
  out.u32(acknack.count);
}

void encode(ByteCursor out, EntityPair entities, const FurtherNack& nack) noexcept {
  put_submessage_header(out, SubmessageKind::further_nack, 0, encoded_size(nack));
  put_entities(out, entities);
  out.sequence(nack.missing.base);
  put_bitmap(out, nack.missing);
}

void encode(ByteCursor out, EntityPair entities, const NackFragment& nack) noexcept {
  put_submessage_header(out, SubmessageKind::nack_fragment, 0, encoded_size(nack));
  put_entities(out, entities);
  out.sequence(nack.sequence);
  out.u32(static_cast<std::uint32_t>(nack.missing.base));
  put_bitmap(out, nack.missing);
  out.u32(nack.count);
}

void encode(ByteCursor out, EntityPair entities, const Heartbeat& heartbeat) noexcept {
  const unsigned flags = (heartbeat.final ? final_flag : 0) |
                         (heartbeat.liveliness ? liveliness_flag : 0) |
                         (heartbeat.group ? heartbeat_group_flag : 0);
  put_submessage_header(out, SubmessageKind::heartbeat, flags, encoded_size(heartbeat));
  put_entities(out, entities);
  out.sequence(heartbeat.first);
  out.sequence(heartbeat.last);
  out.u32(heartbeat.count);
  if (!heartbeat.group) return;
  out.sequence(heartbeat.group->current);
  out.sequence(heartbeat.group->first);
  out.sequence(heartbeat.group->last);
  out.raw(heartbeat.group->writers);
  out.raw(heartbeat.group->secure_writers);
}

void encode(ByteCursor out, EntityPair entities, const HeartbeatFragment& heartbeat) noexcept {
  put_submessage_header(out, SubmessageKind::heartbeat_fragment, 0, encoded_size(heartbeat));
  put_entities(out, entities);
  out.sequence(heartbeat.sequence);
  out.u32(heartbeat.last_fragment);
  out.u32(heartbeat.count);
}

void encode(ByteCursor out, EntityPair entities, const Gap& gap) noexcept {
  const unsigned flags = (gap.group ? gap_group_flag : 0) | (gap.filtered ? gap_filtered_flag : 0);
  put_submessage_header(out, SubmessageKind::gap, flags, encoded_size(gap));
  put_entities(out, entities);
  out.sequence(gap.start);
  out.sequence(gap.list.base);
  put_bitmap(out, gap.list);
  if (gap.group) {
    out.sequence(gap.group->start);
    out.sequence(gap.group->end);
  }
  if (gap.filtered) out.sequence(*gap.filtered);
}

}  // namespace gannet::core
