// Any bytes on a serial line or in a TCP stream. The line's decoder must then still find a good
// frame.
#include <algorithm>
#include <vector>

#include "tests/fuzz/support/fuzzer.hpp"
#include "xrce/wire/framing.hpp"

gannet::fuzz::Seeds gannet::fuzz::make_seeds() {
  using namespace xrce;
  Seeds seeds(1);
  for (const Dialect dialect : {Dialect::standard, Dialect::eprosima}) {
    for (const std::byte stream : {std::byte{0}, std::byte{0x80}}) {
      const std::array message{std::byte{0x81}, stream, std::byte{0x7d}, std::byte{0x7e}};
      std::array<std::byte, 32> buffer{};
      seeds.push_back(seeds.back() + raw(FrameEncoder({1, 2, dialect, message}).next(buffer)));
    }
  }
  return seeds;
}

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  using namespace gannet::xrce;
  const Bytes input = std::as_bytes(std::span(data, size));
  std::vector<std::byte> buffer(std::size_t{4} + size % 128);
  FrameDecoder decoder(buffer);
  Bytes noise = input;
  while (decoder.next(noise)) {
  }
  for (Bytes stream = input; const auto message = next_enveloped(stream);) {
    gannet::fuzz::touch(*message);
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
  gannet::fuzz::require(frame && std::ranges::equal(frame->payload, payload));
  return 0;
}
