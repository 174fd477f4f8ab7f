// The records of MCAP, as values and as bytes. Nothing in this folder knows of DDS.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <map>
#include <span>
#include <stdexcept>
#include <string>
#include <string_view>
#include <vector>

namespace gannet::mcap {

using Bytes = std::span<const std::byte>;
using Time = std::uint64_t;  // nanoseconds
using Map = std::map<std::string, std::string, std::less<>>;

inline constexpr std::string_view magic{"\x89MCAP0\r\n"};
// Of a record, and of a chunk's records: the largest sample, with room to spare.
inline constexpr std::size_t max_record_size = std::size_t{1088} << 20;
inline constexpr std::size_t record_prefix_size = 9;
inline constexpr std::size_t message_prefix_size = record_prefix_size + 22;
inline constexpr std::size_t footer_size = record_prefix_size + 20;

enum class Opcode : std::uint8_t {
  none,
  header,
  footer,
  schema,
  channel,
  message,
  chunk,
  message_index,
  chunk_index,
  attachment,
  attachment_index,
  statistics,
  metadata,
  metadata_index,
  summary_offset,
  data_end,
};

// The bytes are not what the format allows.
class FormatError : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

struct Schema {
  std::uint16_t id = 0;
  std::string name;
  std::string encoding;  // empty if only the name is known
  std::string data;
};

struct Channel {
  std::uint16_t id = 0;
  std::uint16_t schema = 0;  // 0 for none
  std::string topic;
  std::string encoding;
  Map metadata;
};

struct Message {
  std::uint16_t channel = 0;
  std::uint32_t sequence = 0;
  Time log_time = 0;
  Time publish_time = 0;
  Bytes data;
};

struct Metadata {
  std::string name;
  Map values;
};

struct Record {
  Opcode opcode = Opcode::none;
  Bytes body;
};

inline Bytes bytes_of(std::string_view text) noexcept { return std::as_bytes(std::span(text)); }
inline std::string_view text_of(Bytes bytes) noexcept {
  return {reinterpret_cast<const char*>(bytes.data()), bytes.size()};
}

// Takes fields from the front of some bytes. Throws FormatError at their end.
class Decoder {
 public:
  explicit Decoder(Bytes bytes) noexcept : rest_(bytes) {}

  bool empty() const noexcept { return rest_.empty(); }
  Bytes rest() const noexcept { return rest_; }
  Bytes bytes(std::uint64_t count) {
    if (count > rest_.size()) throw FormatError("a record is shorter than its content");
    const Bytes taken = rest_.first(count);
    rest_ = rest_.subspan(count);
    return taken;
  }
  template <class Number>
  Number number() {
    const Bytes taken = bytes(sizeof(Number));
    std::uint64_t value = 0;
    for (std::size_t i = 0; i < sizeof(Number); ++i)
      value |= static_cast<std::uint64_t>(taken[i]) << (8 * i);
    return static_cast<Number>(value);
  }
  std::uint16_t u16() { return number<std::uint16_t>(); }
  std::uint32_t u32() { return number<std::uint32_t>(); }
  std::uint64_t u64() { return number<std::uint64_t>(); }
  // A string's, an array's or a map's.
  Bytes counted() { return bytes(u32()); }
  std::string string() { return std::string(text_of(counted())); }
  Record record() { return {number<Opcode>(), bytes(u64())}; }

  Map map();
  Schema schema() { return {u16(), string(), string(), string()}; }
  Channel channel() { return {u16(), u16(), string(), string(), map()}; }
  Message message() { return {u16(), u32(), u64(), u64(), bytes(rest_.size())}; }
  Metadata metadata() { return {string(), map()}; }

 private:
  Bytes rest_;
};

// Adds fields to the end of some bytes.
class Encoder {
 public:
  Bytes bytes() const noexcept { return bytes_of(text_); }
  std::size_t size() const noexcept { return text_.size(); }
  void clear() noexcept { text_.clear(); }

  Encoder& raw(Bytes bytes);
  Encoder& u8(std::uint8_t value) { return number(value, 1); }
  Encoder& u16(std::uint16_t value) { return number(value, 2); }
  Encoder& u32(std::uint32_t value) { return number(value, 4); }
  Encoder& u64(std::uint64_t value) { return number(value, 8); }
  Encoder& counted(Bytes bytes) { return u32(static_cast<std::uint32_t>(bytes.size())).raw(bytes); }
  Encoder& string(std::string_view text) { return counted(bytes_of(text)); }
  Encoder& map(const Map& values);

  // `following` bytes of its body are not in `body`.
  Encoder& record(Opcode opcode, const Encoder& body, std::uint64_t following = 0);
  Encoder& record(const Schema& schema);
  Encoder& record(const Channel& channel);
  Encoder& record(const Metadata& metadata);

 private:
  Encoder& number(std::uint64_t value, std::size_t size);

  std::string text_;
};

// Appends a message's record, with `head` in front of its data.
void append_message(std::vector<std::byte>& records, const Message& message, Bytes head = {});

}  // namespace gannet::mcap
