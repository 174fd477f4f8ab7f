#include "tools/mcap/records.hpp"

namespace gannet::mcap {
namespace {

template <class Number>
std::byte* store_little(std::byte* place, Number value) noexcept {
#pragma GCC unroll 8
  for (std::size_t i = 0; i < sizeof value; ++i)
    place[i] = static_cast<std::byte>(value >> (8 * i));
  return place + sizeof value;
}

}  // namespace

Map Decoder::map() {
  Map values;
  for (Decoder entries(counted()); !entries.empty();) {
    std::string key = entries.string();
    values[std::move(key)] = entries.string();
  }
  return values;
}

Encoder& Encoder::raw(Bytes bytes) {
  text_.append(text_of(bytes));
  return *this;
}

Encoder& Encoder::number(std::uint64_t value, std::size_t size) {
  std::array<std::byte, sizeof value> little;
  store_little(little.data(), value);
  return raw({little.data(), size});
}

Encoder& Encoder::map(const Map& values) {
  Encoder entries;
  for (const auto& [key, value] : values) entries.string(key).string(value);
  return counted(entries.bytes());
}

Encoder& Encoder::record(Opcode opcode, const Encoder& body, std::uint64_t following) {
  return u8(static_cast<std::uint8_t>(opcode)).u64(body.size() + following).raw(body.bytes());
}

Encoder& Encoder::record(const Schema& schema) {
  Encoder body;
  body.u16(schema.id).string(schema.name).string(schema.encoding).string(schema.data);
  return record(Opcode::schema, body);
}

Encoder& Encoder::record(const Channel& channel) {
  Encoder body;
  body.u16(channel.id).u16(channel.schema).string(channel.topic).string(channel.encoding);
  return record(Opcode::channel, body.map(channel.metadata));
}

Encoder& Encoder::record(const Metadata& metadata) {
  return record(Opcode::metadata, Encoder().string(metadata.name).map(metadata.values));
}

void append_message(std::vector<std::byte>& records, const Message& message, Bytes head) {
  std::array<std::byte, message_prefix_size> prefix;
  std::byte* place = store_little(prefix.data(), static_cast<std::uint8_t>(Opcode::message));
  place = store_little<std::uint64_t>(
      place, message_prefix_size - record_prefix_size + head.size() + message.data.size());
  place = store_little(store_little(place, message.channel), message.sequence);
  store_little(store_little(place, message.log_time), message.publish_time);
  for (const Bytes part : {Bytes(prefix), head, message.data})
    records.insert(records.end(), part.data(), part.data() + part.size());
}

}  // namespace gannet::mcap
