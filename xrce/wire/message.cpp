#include "xrce/wire/message.hpp"

namespace gannet::xrce {
namespace {

// Headers are little-endian whatever the payloads are, and keys are kept big-endian.
constexpr Encoding header_order{.little_endian = true};
constexpr Encoding key_order{.little_endian = false};

}  // namespace

std::optional<Message> parse_message(Bytes bytes) {
  Message message;
  Decoder decoder(bytes, header_order);
  decoder.field(message.header.session);
  decoder.field(message.header.stream);
  decoder.field(message.header.sequence);
  if (carries_key(message.header.session)) {
    Decoder(decoder.bytes(4), key_order).field(message.header.key);
  }
  message.body = decoder.rest();
  if (!decoder.ok()) return std::nullopt;
  return message;
}

void write_header(std::span<std::byte> buffer, const Header& header) {
  Encoder encoder(buffer, header_order);
  encoder.field(header.session);
  encoder.field(header.stream);
  encoder.field(header.sequence);
  if (carries_key(header.session)) Encoder(buffer.subspan(4), key_order).field(header.key);
}

std::optional<Submessage> next_submessage(Bytes body, std::size_t& offset) {
  if (offset + submessage_header_size > body.size()) return std::nullopt;
  Submessage submessage;
  Decoder decoder(body.subspan(offset), header_order);
  decoder.field(submessage.id);
  decoder.field(submessage.flags);
  std::size_t length = decoder.read<std::uint16_t>();
  submessage.payload_and_rest = decoder.rest();
  const bool has_samples =
      submessage.id == SubmessageId::write_data || submessage.id == SubmessageId::data;
  if (length == 0 && has_samples) length = submessage.payload_and_rest.size();
  if (length > submessage.payload_and_rest.size()) return std::nullopt;
  submessage.payload = submessage.payload_and_rest.first(length);
  offset += submessage_header_size + (length + 3) / 4 * 4;
  return submessage;
}

SubmessageWriter::SubmessageWriter(std::span<std::byte> buffer, Encoding encoding)
    : buffer_(buffer),
      payload_(buffer.size() < submessage_header_size ? std::span<std::byte>{}
                                                      : buffer.subspan(submessage_header_size),
               encoding) {}

bool SubmessageWriter::finish(SubmessageId id, std::uint8_t flags) {
  const std::size_t length = payload_.position();
  const bool may_be_long = id == SubmessageId::write_data || id == SubmessageId::data;
  if (!payload_.ok() || size() > buffer_.size() || (length > 0xffff && !may_be_long)) return false;
  if (payload_.encoding().little_endian) flags |= flag::little_endian;
  Encoder encoder(buffer_, header_order);
  encoder.field(id);
  encoder.field(flags);
  encoder.field(static_cast<std::uint16_t>(length > 0xffff ? 0 : length));
  return true;
}

}  // namespace gannet::xrce
