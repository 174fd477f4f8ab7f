#include "xrce/agent/runtime.hpp"

#include <algorithm>

namespace gannet::xrce {

std::optional<Bytes> Scratch::encode(Encoding encoding, std::size_t limit, Fill fill) {
  for (;;) {
    Encoder encoder(bytes_, encoding);
    fill(encoder);
    if (!encoder.ok() || encoder.position() > limit) return std::nullopt;
    if (encoder.fits()) return encoder.written();
    bytes_.resize(std::bit_ceil(encoder.position()));
  }
}

std::optional<Bytes> Scratch::submessage(SubmessageId id, std::uint8_t flags, Encoding encoding,
                                         std::size_t limit, Fill fill) {
  for (;;) {
    SubmessageWriter writer(bytes_, encoding);
    fill(writer.payload());
    if (!writer.payload().ok() || writer.size() > limit) return std::nullopt;
    if (writer.finish(id, flags)) return Bytes(bytes_).first(writer.size());
    if (writer.size() <= bytes_.size()) return std::nullopt;
    bytes_.resize(std::bit_ceil(writer.size()));
  }
}

Bytes Runtime::envelop(const Header& header, Bytes submessage) {
  write_header(message, header);
  std::ranges::copy(submessage, message.data() + header.size());
  return Bytes(message).first(header.size() + submessage.size());
}

}  // namespace gannet::xrce
