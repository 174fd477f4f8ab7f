// Builds one RTPS message in one piece of memory, in either byte order.
#pragma once

#include <optional>
#include <span>

#include "core/wire/control.hpp"
#include "core/wire/data.hpp"
#include "core/wire/header_extension.hpp"

namespace gannet::core {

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

}  // namespace gannet::core
