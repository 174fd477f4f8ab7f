// Any bytes on a serial line: the decoder survives them, and then still finds a good frame.
#include <algorithm>
#include <cstdlib>
#include <vector>

#include "xrce/wire/framing.hpp"

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  using namespace gannet::xrce;
  const Bytes input = std::as_bytes(std::span(data, size));
  std::vector<std::byte> buffer(std::size_t{4} + size % 128);
  FrameDecoder decoder(buffer);
  Bytes noise = input;
  while (decoder.next(noise)) {
  }

  // Outside any stream, so that either dialect is heard.
  std::vector<std::byte> payload{std::byte{0x80}, {}, {}, {}};
  payload.insert(payload.end(), input.begin(),
                 input.begin() + static_cast<std::ptrdiff_t>(size % 128));
  FrameEncoder encoder(
      {0x7e, 0x7d, size % 2 == 0 ? Dialect::standard : Dialect::eprosima, payload});
  std::array<std::byte, 7> chunk{};
  std::optional<Frame> frame;
  for (Bytes piece; !(piece = encoder.next(chunk)).empty();) frame = decoder.next(piece);
  if (!frame || !std::ranges::equal(frame->payload, payload)) std::abort();
  return 0;
}
