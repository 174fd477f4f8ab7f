#include "xrce/client/transport.hpp"

#include "xrce/wire/message.hpp"

namespace gannet::xrce {

void FramedTransport::send(Bytes message) {
  FrameEncoder encoder({address_, agent_address_, Dialect::standard, message});
  std::array<std::byte, 64> chunk{};
  for (Bytes bytes = encoder.next(chunk); !bytes.empty(); bytes = encoder.next(chunk)) {
    port_->write(bytes);
  }
}

Bytes FramedTransport::receive(std::uint32_t timeout_ms) {
  // Only the first read waits, and the reads are counted, so endless noise cannot hold the caller.
  for (std::size_t reads = 0; reads < max_mtu / chunk_.size(); ++reads) {
    while (const auto frame = decoder_.next(unread_)) {
      if (frame->destination == address_) return frame->payload;
    }
    unread_ = Bytes(chunk_).first(port_->read(chunk_, reads == 0 ? timeout_ms : 0));
    if (unread_.empty()) break;
  }
  return {};
}

}  // namespace gannet::xrce
