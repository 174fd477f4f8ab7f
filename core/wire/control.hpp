// The submessages by which writers and readers agree on what has arrived (RTPS 9.4.5).
#pragma once

#include <array>
#include <cstdint>
#include <optional>

#include "core/wire/framing.hpp"

namespace gannet::core {

inline constexpr unsigned final_flag = 0x02;

// Up to 256 sequence or fragment numbers from `base` on (9.4.2.6, 9.4.2.8).
struct NumberSet {
  static constexpr std::uint32_t capacity = 256;

  std::int64_t base = 1;
  std::uint32_t span = 0;  // how many numbers the bitmap speaks of
  std::array<std::uint32_t, capacity / 32> bits{};

  std::int64_t end() const noexcept { return base + span; }
  bool contains(std::int64_t number) const noexcept {
    if (number < base || number >= end()) return false;
    const auto index = static_cast<std::size_t>(number - base);
    return (bits[index / 32] & 0x8000'0000U >> index % 32) != 0;
  }
  // `number` is less than `capacity` above the base.
  void insert(std::int64_t number) noexcept {
    const auto index = static_cast<std::uint32_t>(number - base);
    bits[index / 32] |= 0x8000'0000U >> index % 32;
    if (index >= span) span = index + 1;
  }
  // The least member from `number` on, or `end()`.
  std::int64_t next_member(std::int64_t number) const noexcept;
  // The same for numbers that are not members.
  std::int64_t next_absent(std::int64_t number) const noexcept;
  bool empty() const noexcept { return next_member(base) == end(); }

  friend bool operator==(const NumberSet&, const NumberSet&) = default;
};

struct AckNack {
  NumberSet missing;  // all below its base has arrived
  std::uint32_t count = 0;
  bool final = true;  // else it asks for a heartbeat

  friend bool operator==(const AckNack&, const AckNack&) = default;
};

// Gannet's own: what is missing beyond the reach of an ACKNACK, which follows it. On a long path
// more changes are on their way than one set can name.
struct FurtherNack {
  NumberSet missing;

  friend bool operator==(const FurtherNack&, const FurtherNack&) = default;
};

struct NackFragment {
  SequenceNumber sequence = 0;
  NumberSet missing;  // the first fragment is 1
  std::uint32_t count = 0;

  friend bool operator==(const NackFragment&, const NackFragment&) = default;
};

struct Heartbeat {
  struct Group {
    SequenceNumber current = 0;
    SequenceNumber first = 0;
    SequenceNumber last = 0;
    std::array<std::byte, 4> writers{};
    std::array<std::byte, 4> secure_writers{};

    friend bool operator==(const Group&, const Group&) = default;
  };

  SequenceNumber first = 1;
  SequenceNumber last = 0;
  std::uint32_t count = 0;
  bool final = true;  // else it asks for an acknowledgment
  bool liveliness = false;
  std::optional<Group> group;

  friend bool operator==(const Heartbeat&, const Heartbeat&) = default;
};

struct HeartbeatFragment {
  SequenceNumber sequence = 0;
  std::uint32_t last_fragment = 0;
  std::uint32_t count = 0;

  friend bool operator==(const HeartbeatFragment&, const HeartbeatFragment&) = default;
};

// The changes from `start` up to the list's base, and those in the list, will not be sent.
struct Gap {
  struct Group {
    SequenceNumber start = 0;
    SequenceNumber end = 0;

    friend bool operator==(const Group&, const Group&) = default;
  };

  SequenceNumber start = 0;
  NumberSet list;
  std::optional<Group> group;
  std::optional<std::int64_t> filtered;  // how many of them were not meant for this reader

  friend bool operator==(const Gap&, const Gap&) = default;
};

// Each takes a submessage of its kind, and returns false if it is invalid (8.3.8).
bool decode(const Submessage& submessage, AckNack& acknack) noexcept;
bool decode(const Submessage& submessage, FurtherNack& nack) noexcept;
bool decode(const Submessage& submessage, NackFragment& nack) noexcept;
bool decode(const Submessage& submessage, Heartbeat& heartbeat) noexcept;
bool decode(const Submessage& submessage, HeartbeatFragment& heartbeat) noexcept;
bool decode(const Submessage& submessage, Gap& gap) noexcept;

// With the submessage header.
std::size_t encoded_size(const AckNack& acknack) noexcept;
std::size_t encoded_size(const FurtherNack& nack) noexcept;
std::size_t encoded_size(const NackFragment& nack) noexcept;
constexpr std::size_t encoded_size(const Heartbeat& heartbeat) noexcept {
  return heartbeat.group ? 64 : 32;
}
constexpr std::size_t encoded_size(const HeartbeatFragment& /*heartbeat*/) noexcept { return 28; }
std::size_t encoded_size(const Gap& gap) noexcept;

// These take the cursor by value, so that it stays in registers, and fill `encoded_size` bytes.
void encode(ByteCursor out, EntityPair entities, const AckNack& acknack) noexcept;
void encode(ByteCursor out, EntityPair entities, const FurtherNack& nack) noexcept;
void encode(ByteCursor out, EntityPair entities, const NackFragment& nack) noexcept;
void encode(ByteCursor out, EntityPair entities, const Heartbeat& heartbeat) noexcept;
void encode(ByteCursor out, EntityPair entities, const HeartbeatFragment& heartbeat) noexcept;
void encode(ByteCursor out, EntityPair entities, const Gap& gap) noexcept;

}  // namespace gannet::core
