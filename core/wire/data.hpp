// DATA and DATA_FRAG, with the in-line QoS that describes a change (RTPS 9.4.5.4, 9.4.5.5, 9.6.4).
#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <optional>
#include <span>
#include <string>

#include "core/history/change.hpp"
#include "core/wire/framing.hpp"

namespace gannet::core {

inline constexpr std::size_t encapsulation_size = 4;
// Of the two submessages, up to their in-line QoS.
inline constexpr std::size_t data_fixed_size = 20;
inline constexpr std::size_t data_fragment_fixed_size = 32;
inline constexpr unsigned inline_qos_flag = 0x02;
inline constexpr unsigned data_flag = 0x04;
inline constexpr unsigned key_flag = 0x08;
inline constexpr unsigned non_standard_flag = 0x10;

// The MD5 of a content filter's strings (9.6.4.1).
using FilterSignature = std::array<std::byte, 16>;
FilterSignature filter_signature(const std::string& name, const std::string& topic,
                                 const std::string& expression,
                                 std::span<const std::string> parameters);

// A received DATA or DATA_FRAG. It points into the submessage, and `header` into itself.
struct Data {
  Data() noexcept {}
  Data(const Data&) = delete;
  Data& operator=(const Data&) = delete;

  // For a fragment, `size` counts the padding too and `encapsulation` is not known yet.
  ChangeHeader header;
  // DATA: the body. DATA_FRAG: its slice of the payload, which starts with the encapsulation.
  Bytes body;
  Bytes inline_qos;           // the whole list, in the submessage's byte order
  Bytes content_filter_info;  // that parameter's value
  bool filtered = false;      // it only says that a change did not pass the reader's filter
  bool understood = true;     // else a parameter or the payload's format forbids its use

  std::uint32_t first_fragment = 0;  // counted from 0
  std::uint32_t fragment_count = 0;  // in this submessage
  std::uint32_t fragment_size = 0;

  std::optional<ChangeExtras> extras;
};

// Takes the encapsulation from a payload's first four bytes, and its padding off `header.size`.
inline void apply_encapsulation(const std::byte* payload, ChangeHeader& header) noexcept {
  ByteReader in({payload, encapsulation_size}, std::endian::big);
  header.encapsulation = xtypes::Encapsulation{in.u16()};
  header.size -= std::min<std::uint32_t>(in.u16() & 3U, header.size);
}

// The parts of `decode`. The first takes the list off the front of `rest`.
bool read_inline_qos(Bytes& rest, const Submessage& submessage, Data& data) noexcept;
bool read_fragments(unsigned flags, Bytes slice, std::uint64_t payload_size, Data& data) noexcept;

inline bool read_whole_payload(unsigned flags, Bytes payload, Data& data) noexcept {
  ChangeHeader& header = data.header;
  if ((flags & non_standard_flag) != 0) data.understood = false;
  if ((flags & (data_flag | key_flag)) == 0) {
    if (header.kind == ChangeKind::alive) header.kind = ChangeKind::marker;
    return true;
  }
  header.key_only = (flags & key_flag) != 0;
  if ((header.key_only && (flags & data_flag) != 0) || payload.size() < encapsulation_size) {
    return false;
  }
  header.size = static_cast<std::uint32_t>(payload.size() - encapsulation_size);
  apply_encapsulation(payload.data(), header);
  data.body = payload.subspan(encapsulation_size, header.size);
  return true;
}

template <std::endian order>
[[gnu::always_inline]] inline bool decode_in_order(const Submessage& submessage,
                                                   Data& data) noexcept {
  const bool fragment = submessage.kind == SubmessageKind::data_fragment;
  if (submessage.body.size() < data_fixed_size) return false;
  ByteReader in(submessage.body, order);
  in.skip(2);
  const std::size_t start = in.u16() + std::size_t{4};
  in.skip(8);
  data.header.sequence = in.sequence();
  data.header.source_timestamp = submessage.timestamp;
  std::uint32_t payload_size = 0;
  if (fragment) {
    data.first_fragment = in.u32() - 1;  // 0 wraps to a number that no payload reaches
    data.fragment_count = in.u16();
    data.fragment_size = in.u16();
    payload_size = in.u32();
  }
  if (!in.ok() || start < in.position() || start > submessage.body.size() ||
      data.header.sequence <= 0 || data.header.sequence > max_sequence) {
    return false;
  }
  Bytes rest = submessage.body.subspan(start);
  if ((submessage.flags & inline_qos_flag) != 0 && !read_inline_qos(rest, submessage, data)) {
    return false;
  }
  return fragment ? read_fragments(submessage.flags, rest, payload_size, data)
                  : read_whole_payload(submessage.flags, rest, data);
}

// Fills a fresh `data` from a DATA or DATA_FRAG. False if that is invalid (8.3.8.2, 8.3.8.3).
inline bool decode(const Submessage& submessage, Data& data) noexcept {
  return submessage.order() == std::endian::little
             ? decode_in_order<std::endian::little>(submessage, data)
             : decode_in_order<std::endian::big>(submessage, data);
}

// Whether the writer says that it applied this filter and the change did not pass.
bool fails_filter(const Data& data, std::endian order, const FilterSignature& signature) noexcept;

// How one change looks on the wire. Each submessage is a head, a slice of the body, and zeros.
class DataEncoder {
 public:
  struct Options {
    Bytes parameters;               // further in-line QoS, in the cursor's byte order
    std::size_t least_payload = 0;  // a shorter key is extended with zeros
    const FilterSignature* passed_filter = nullptr;
  };

  // What a submessage holds after its head.
  struct Slice {
    Bytes body;
    std::size_t zeros = 0;
  };

  // `header` and the spans outlive the encoder.
  DataEncoder(const ChangeHeader& header, Bytes body, const Options& options) noexcept
      : header_(header),
        body_(body),
        parameters_(options.parameters),
        passed_filter_(options.passed_filter) {
    const bool alive = header.kind == ChangeKind::alive;
    if (alive || (header.kind != ChangeKind::marker && !body.empty())) {
      payload_size_ = encapsulation_size + padded(body.size());
      if (header.key_only && payload_size_ < options.least_payload) {
        payload_size_ = options.least_payload;
      }
    }
    if (!alive || header.has_key_hash || header.extras != nullptr || !parameters_.empty() ||
        passed_filter_ != nullptr) {
      qos_size_ = measure_qos();
    }
  }

  const ChangeHeader& header() const noexcept { return header_; }
  std::size_t payload_size() const noexcept { return payload_size_; }

  // As one DATA.
  std::size_t size() const noexcept { return data_overhead + qos_size_ + payload_size_; }
  Slice put_head(ByteCursor& out, EntityPair entities) const noexcept;

  // As DATA_FRAGs of one fragment each, whose size is a multiple of four.
  std::size_t fragment_overhead() const noexcept { return data_overhead + 12 + qos_size_; }
  std::size_t size(std::uint32_t fragment, std::size_t fragment_size) const noexcept {
    const std::size_t left = payload_size_ - fragment * fragment_size;
    return fragment_overhead() + (left < fragment_size ? left : fragment_size);
  }
  Slice put_head(ByteCursor& out, EntityPair entities, std::uint32_t fragment,
                 std::size_t fragment_size) const noexcept;

 private:
  static constexpr std::size_t data_overhead = 24;

  std::size_t measure_qos() const noexcept;
  void put_qos(ByteCursor out) const noexcept;
  void put_encapsulation(ByteCursor& out) const noexcept;

  const ChangeHeader& header_;
  Bytes body_;
  Bytes parameters_;
  const FilterSignature* passed_filter_;
  std::size_t payload_size_ = 0;  // with encapsulation and padding; 0 if there is no payload
  std::size_t qos_size_ = 0;
};

[[gnu::always_inline]] inline DataEncoder::Slice DataEncoder::put_head(
    ByteCursor& cursor, EntityPair entities) const noexcept {
  ByteCursor out = cursor;  // a copy that no written byte can alias
  const unsigned payload_flag = header_.key_only ? key_flag : data_flag;
  const unsigned flags =
      (qos_size_ != 0 ? inline_qos_flag : 0) | (payload_size_ != 0 ? payload_flag : 0);
  put_submessage_header(out, SubmessageKind::data, flags, size());
  out.u16(0);
  out.u16(16);
  put_entities(out, entities);
  out.sequence(header_.sequence);
  if (qos_size_ != 0) put_qos(ByteCursor(out.claim(qos_size_), out.order()));
  if (payload_size_ != 0) put_encapsulation(out);
  cursor = out;
  if (payload_size_ == 0) return {};
  return {body_, payload_size_ - encapsulation_size - body_.size()};
}

inline void DataEncoder::put_encapsulation(ByteCursor& out) const noexcept {
  const auto padding = static_cast<std::uint32_t>(padded(body_.size()) - body_.size());
  const auto kind = static_cast<std::uint32_t>(header_.encapsulation);
  out.raw(in_order(kind << 16 | padding, std::endian::big));
}

}  // namespace gannet::core
