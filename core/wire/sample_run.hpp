// The short way through the message that nearly all data comes in: whole samples of one writer, in
// this host's byte order, with no in-line QoS but a key hash, and perhaps a heartbeat that asks for
// nothing. At anything else a run stops, and the general parser has the rest.
#pragma once

#include <cstddef>
#include <cstdint>
#include <cstring>

#include "core/wire/control.hpp"
#include "core/wire/data.hpp"
#include "core/wire/parameter_list.hpp"

namespace gannet::core {

class SampleRun {
 public:
  enum class Item { sample, heartbeat, other, end };

  // If it is at a sample then, `writer` and `reader` are known.
  SampleRun(Bytes message, const GuidPrefix& local) noexcept
      : start_(message.data()), end_(start_ + message.size()), next_(start_) {
    if (message.size() < message_header_size + info_destination_size ||
        std::memcmp(next_, protocol_name.data(), protocol_name.size()) != 0 ||
        load<std::uint8_t>(next_ + 4) != own_version[0]) [[unlikely]] {
      return;
    }
    next_ += message_header_size;
    if (is(next_, SubmessageKind::info_destination, 0, info_destination_size)) [[likely]] {
      if (std::memcmp(next_ + submessage_header_size, local.data(), local.size()) != 0) [[unlikely]]
        return;
      next_ += info_destination_size;
    }
    find_item();
  }

  Item item() const noexcept { return item_; }
  // From a sample or a heartbeat.
  void advance() noexcept {
    ++passed_;
    find_item();
  }

  // As `parse_message`, without what the run has advanced past.
  template <class Visit>
  bool parse_rest(const GuidPrefix& local, Visit visit) const noexcept {
    std::size_t seen = 0;
    return parse_message({start_, end_}, local, [&](const Submessage& submessage) {
      if (++seen > passed_) visit(submessage);
    });
  }

  Guid writer() const noexcept { return {load<GuidPrefix>(start_ + 8), entity(entities_ + 4)}; }
  // In place: a Guid that was just put together stalls on being read in words.
  bool comes_from(const Guid& writer) const noexcept {
    return entity(entities_ + 4) == writer.entity &&
           std::memcmp(start_ + 8, writer.prefix.data(), writer.prefix.size()) == 0;
  }
  EntityId reader() const noexcept { return entity(entities_); }
  // Of a sample.
  const ChangeHeader& header() const noexcept { return header_; }
  Bytes body() const noexcept { return {body_, header_.size}; }
  // Of a heartbeat.
  SequenceNumber last() const noexcept { return header_.sequence; }
  std::uint32_t count() const noexcept { return load<std::uint32_t>(next_ - 4); }

 private:
  static constexpr std::size_t data_head_size = 24;
  static constexpr std::size_t key_hash_list_size = 24;
  static constexpr std::size_t heartbeat_size = 32;
  static constexpr std::size_t entities_size = 8;
  static constexpr unsigned order_flag = std::endian::native == std::endian::little ? 1 : 0;

  struct Head {
    SubmessageKind kind;
    std::uint8_t flags;
    std::uint16_t length;
  };

  template <class T>
  static T load(const std::byte* place) noexcept {
    T value;
    std::memcpy(&value, place, sizeof value);
    return value;
  }
  static ByteReader reader_of(const std::byte* place) noexcept {
    return {{place, 8}, std::endian::native};
  }
  static EntityId entity(const std::byte* place) noexcept {
    return EntityId{in_order(load<std::uint32_t>(place), std::endian::big)};
  }
  static bool is(const std::byte* place, SubmessageKind kind, unsigned flags,
                 std::size_t size) noexcept {
    const Head head{kind, static_cast<std::uint8_t>(flags | order_flag),
                    static_cast<std::uint16_t>(size - submessage_header_size)};
    return load<std::uint32_t>(place) == std::bit_cast<std::uint32_t>(head);
  }
  static bool is(const std::byte* place, ParameterId id, std::uint16_t length) noexcept {
    return load<std::uint32_t>(place) ==
           std::bit_cast<std::uint32_t>(std::array{static_cast<std::uint16_t>(id), length});
  }

  [[gnu::always_inline]] void find_item() noexcept {
    const std::byte* place = next_;
    if (std::size_t(end_ - place) >= info_timestamp_size &&
        is(place, SubmessageKind::info_timestamp, 0, info_timestamp_size)) [[likely]] {
      header_.source_timestamp = reader_of(place + submessage_header_size).timestamp();
      place += info_timestamp_size;
    }
    const auto left = static_cast<std::size_t>(end_ - place);
    item_ = left == 0 ? Item::end : Item::other;
    if (left < submessage_header_size) return;
    const auto head = load<Head>(place);
    const std::size_t size = submessage_header_size + head.length;
    if (size > left) [[unlikely]]
      return;
    next_ = place + size;
    if (head.kind == SubmessageKind::data) [[likely]] {
      if (read_sample(place, head.flags ^ order_flag, size)) item_ = Item::sample;
    } else if (is(place, SubmessageKind::heartbeat, final_flag, heartbeat_size)) {
      if (read_heartbeat(place)) item_ = Item::heartbeat;
    } else if (size == left && is(place, SubmessageKind::pad, 0, size)) {
      item_ = Item::end;
    }
  }

  [[gnu::always_inline]] bool read_sample(const std::byte* place, unsigned flags,
                                          std::size_t size) noexcept {
    const bool keyed = flags == (data_flag | inline_qos_flag);
    const std::size_t head_size =
        data_head_size + (keyed ? key_hash_list_size : 0) + encapsulation_size;
    if ((!keyed && flags != data_flag) || size < head_size ||
        load<std::uint16_t>(place + 6) != 16 || !concerns_the_same(place + 8)) [[unlikely]] {
      return false;
    }
    header_.has_key_hash = keyed;
    if (keyed) {
      const std::byte* const list = place + data_head_size;
      if (!is(list, ParameterId::key_hash, 16) || !is(list + 20, ParameterId::sentinel, 0))
          [[unlikely]]
        return false;
      header_.key_hash = load<xtypes::KeyHash>(list + 4);
    }
    body_ = place + head_size;
    header_.sequence = reader_of(place + 16).sequence();
    header_.size = static_cast<std::uint32_t>(size - head_size);
    apply_encapsulation(body_ - encapsulation_size, header_);
    return header_.sequence > 0 && header_.sequence <= max_sequence;
  }

  bool read_heartbeat(const std::byte* place) noexcept {
    const SequenceNumber first = reader_of(place + 12).sequence();
    const SequenceNumber last = header_.sequence = reader_of(place + 20).sequence();
    return first > 0 && first <= last && last <= max_sequence && concerns_the_same(place + 4);
  }

  bool concerns_the_same(const std::byte* entities) noexcept {
    if (entities_ != nullptr) return std::memcmp(entities, entities_, entities_size) == 0;
    entities_ = entities;
    return true;
  }

  const std::byte* const start_;
  const std::byte* const end_;
  const std::byte* next_;
  const std::byte* entities_ = nullptr;
  const std::byte* body_ = nullptr;
  std::size_t passed_ = 0;  // entity submessages
  Item item_ = Item::other;
  ChangeHeader header_;
};

}  // namespace gannet::core
