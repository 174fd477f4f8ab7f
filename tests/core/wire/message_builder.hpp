// Builds a message by hand, as another vendor might: in either byte order, and with submessages
// that Gannet never sends.
#pragma once

#include <optional>
#include <span>

#include "core/wire/control.hpp"
#include "core/wire/data.hpp"
#include "core/wire/header_extension.hpp"
#include "core/wire/probe.hpp"

namespace gannet::core {

struct HeaderExtension {
  bool length = false;
  Timestamp sent = no_timestamp;
  ChecksumKind checksum = ChecksumKind::none;
};

inline std::size_t encoded_size(const HeaderExtension& extension) noexcept {
  return submessage_header_size + (extension.length ? 4 : 0) +
         (extension.sent != no_timestamp ? 8 : 0) + checksum_size(extension.checksum);
}

// Fills the room that was left for the extension, once the rest of `message` is complete.
inline void seal_message(std::span<std::byte> message, const HeaderExtension& extension,
                         std::endian order) noexcept {
  using namespace extension_flags;
  const bool timed = extension.sent != no_timestamp;
  const unsigned flags = (extension.length ? length_flag : 0) | (timed ? timestamp_flag : 0) |
                         static_cast<unsigned>(extension.checksum) << checksum_shift;
  ByteCursor out(message.data() + message_header_size, order);
  put_submessage_header(out, SubmessageKind::header_extension, flags, encoded_size(extension));
  if (extension.length) out.u32(static_cast<std::uint32_t>(message.size()));
  if (timed) out.timestamp(extension.sent);
  const std::size_t size = checksum_size(extension.checksum);
  ByteCursor(out).zeros(size);
  const Bytes whole = message;
  const Checksum checksum = compute_checksum(extension.checksum, {&whole, 1});
  out.bytes({checksum.data(), size});
}

// Each `add` returns false, and adds nothing, if the submessage does not fit.
class MessageBuilder {
 public:
  // `buffer` has room for the header, at least, and is no longer than `max_datagram_size`.
  MessageBuilder(std::span<std::byte> buffer, const GuidPrefix& source,
                 std::endian order = std::endian::native) noexcept;

  // Only as the first submessage.
  bool add_extension(const HeaderExtension& extension) noexcept;
  bool add_destination(const GuidPrefix& destination) noexcept;
  // A DATA, behind an INFO_TS if the change's source timestamp needs one. The size is `body`'s.
  bool add_data(EntityPair entities, const ChangeHeader& header, Bytes body,
                const DataEncoder::Options& options = {}) noexcept;
  // The same with a DATA_FRAG. Fragments count from 0.
  bool add_fragment(EntityPair entities, const DataEncoder& change, std::uint32_t fragment,
                    std::size_t fragment_size) noexcept;

  // Any submessage of control.hpp.
  template <class Control>
  bool add(EntityPair entities, const Control& control) noexcept {
    const std::size_t size = encoded_size(control);
    if (size > room()) return false;
    encode(ByteCursor(out_.claim(size), out_.order()), entities, control);
    return true;
  }

  std::size_t room() const noexcept { return buffer_.size() - size(); }
  std::size_t size() const noexcept { return out_.position() - buffer_.data(); }
  // The message so far.
  Bytes finish() noexcept;
  // Whether the sender took it.
  bool send(DatagramSender& sender, const Locator& destination, std::uint8_t dscp = 0) noexcept;

 private:
  bool begin_change(const ChangeHeader& header, std::size_t size) noexcept;
  void put_slice(const DataEncoder::Slice& slice) noexcept;

  std::span<std::byte> buffer_;
  ByteCursor out_;
  Timestamp timestamp_ = no_timestamp;
  std::optional<HeaderExtension> extension_;
};

inline MessageBuilder::MessageBuilder(std::span<std::byte> buffer, const GuidPrefix& source,
                                      std::endian order) noexcept
    : buffer_(buffer), out_(buffer.data(), order) {
  put_message_header(out_, source);
}

inline bool MessageBuilder::add_extension(const HeaderExtension& extension) noexcept {
  if (size() != message_header_size || encoded_size(extension) > room()) return false;
  out_.claim(encoded_size(extension));
  extension_ = extension;
  return true;
}

inline bool MessageBuilder::add_destination(const GuidPrefix& destination) noexcept {
  if (info_destination_size > room()) return false;
  put_info_destination(out_, destination);
  return true;
}

inline bool MessageBuilder::add_data(EntityPair entities, const ChangeHeader& header, Bytes body,
                                     const DataEncoder::Options& options) noexcept {
  const DataEncoder change(header, body, options);
  if (!begin_change(header, change.size())) return false;
  put_slice(change.put_head(out_, entities));
  return true;
}

inline bool MessageBuilder::add_fragment(EntityPair entities, const DataEncoder& change,
                                         std::uint32_t fragment,
                                         std::size_t fragment_size) noexcept {
  if (!begin_change(change.header(), change.size(fragment, fragment_size))) return false;
  put_slice(change.put_head(out_, entities, fragment, fragment_size));
  return true;
}

inline Bytes MessageBuilder::finish() noexcept {
  if (extension_) seal_message(buffer_.first(size()), *extension_, out_.order());
  return buffer_.first(size());
}

inline bool MessageBuilder::send(DatagramSender& sender, const Locator& destination,
                                 std::uint8_t dscp) noexcept {
  const Bytes message = finish();
  const Datagram datagram{.destination = destination, .parts = {&message, 1}, .dscp = dscp};
  return sender.send({&datagram, 1}) == 1;
}

inline bool MessageBuilder::begin_change(const ChangeHeader& header, std::size_t size) noexcept {
  const bool stamps = header.source_timestamp != timestamp_;
  if (size + (stamps ? info_timestamp_size : 0) > room()) return false;
  timestamp_ = header.source_timestamp;
  if (stamps) put_info_timestamp(out_, timestamp_);
  return true;
}

inline void MessageBuilder::put_slice(const DataEncoder::Slice& slice) noexcept {
  out_.bytes(slice.body);
  out_.zeros(slice.zeros);
}

}  // namespace gannet::core
