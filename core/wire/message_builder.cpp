#include "core/wire/message_builder.hpp"

namespace gannet::core {

MessageBuilder::MessageBuilder(std::span<std::byte> buffer, const GuidPrefix& source,
                               std::endian order) noexcept
    : buffer_(buffer), out_(buffer.data(), order) {
  put_message_header(out_, source);
}

bool MessageBuilder::add_extension(const HeaderExtension& extension) noexcept {
  if (size() != message_header_size || encoded_size(extension) > room()) return false;
  out_.claim(encoded_size(extension));
  extension_ = extension;
  return true;
}

bool MessageBuilder::add_destination(const GuidPrefix& destination) noexcept {
  if (info_destination_size > room()) return false;
  put_info_destination(out_, destination);
  return true;
}

bool MessageBuilder::add_data(EntityPair entities, const ChangeHeader& header, Bytes body,
                              const DataEncoder::Options& options) noexcept {
  const DataEncoder change(header, body, options);
  if (!begin_change(header, change.size())) return false;
  put_slice(change.put_head(out_, entities));
  return true;
}

bool MessageBuilder::add_fragment(EntityPair entities, const DataEncoder& change,
                                  std::uint32_t fragment, std::size_t fragment_size) noexcept {
  if (!begin_change(change.header(), change.size(fragment, fragment_size))) return false;
  put_slice(change.put_head(out_, entities, fragment, fragment_size));
  return true;
}

Bytes MessageBuilder::finish() noexcept {
  if (extension_) seal_message(buffer_.first(size()), *extension_, out_.order());
  return buffer_.first(size());
}

bool MessageBuilder::send(DatagramSender& sender, const Locator& destination,
                          std::uint8_t dscp) noexcept {
  const Bytes message = finish();
  const Datagram datagram{.destination = destination, .parts = {&message, 1}, .dscp = dscp};
  return sender.send({&datagram, 1}) == 1;
}

bool MessageBuilder::begin_change(const ChangeHeader& header, std::size_t size) noexcept {
  const bool stamps = header.source_timestamp != timestamp_;
  if (size + (stamps ? info_timestamp_size : 0) > room()) return false;
  timestamp_ = header.source_timestamp;
  if (stamps) put_info_timestamp(out_, timestamp_);
  return true;
}

void MessageBuilder::put_slice(const DataEncoder::Slice& slice) noexcept {
  out_.bytes(slice.body);
  out_.zeros(slice.zeros);
}

}  // namespace gannet::core
