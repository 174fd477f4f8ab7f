#include <gtest/gtest.h>

#include "tests/xrce/bytes.hpp"
#include "xrce/stream/output.hpp"
#include "xrce/wire/framing.hpp"

namespace gannet::xrce::test {
namespace {

Buffer framed(const Frame& frame) {
  FrameEncoder encoder(frame);
  Buffer all;
  std::array<std::byte, 5> chunk{};
  for (Bytes bytes; !(bytes = encoder.next(chunk)).empty();) all = all + copy(bytes);
  return all;
}

std::vector<Buffer> unframed(const Buffer& line, std::size_t capacity = 64) {
  Buffer storage(capacity);
  FrameDecoder decoder(storage);
  std::vector<Buffer> payloads;
  Bytes input = line;
  while (const auto frame = decoder.next(input)) payloads.push_back(copy(frame->payload));
  return payloads;
}

TEST(Framing, HasTheCheckValuesOfBothCrcs) {
  const Buffer digits = hex("`123456789`");
  EXPECT_EQ(frame_check({0, 0, Dialect::eprosima, digits}), 0xbb3d);
  // RFC 1662: over a frame and its check, the register always ends at 0xf0b8.
  const Buffer line = framed({1, 2, Dialect::standard, digits});
  unsigned crc = 0xffff;
  for (const std::byte byte : Bytes(line).subspan(1)) {
    crc ^= std::to_integer<unsigned>(byte);
    for (int bit = 0; bit < 8; ++bit) crc = crc >> 1 ^ ((crc & 1) != 0 ? 0x8408 : 0);
  }
  EXPECT_EQ(crc, 0xf0b8U);
  EXPECT_EQ(framed({1, 0, Dialect::eprosima, digits}), hex("7e 01 00 0900 `123456789` 3dbb"));
}

TEST(Framing, EscapesFlagsEverywhere) {
  const Buffer payload = hex("80 00 7e 7d");
  const Buffer line = framed({0x7e, 0x7d, Dialect::standard, payload});
  EXPECT_EQ(copy(Bytes(line).first(13)), hex("7e 7d5e 7d5d 0400 80 00 7d5e 7d5d"));
  EXPECT_EQ(unframed(line), std::vector<Buffer>{payload});
}

TEST(Framing, DropsWhatIsDamagedAndFindsTheNextFrame) {
  const Buffer payload = hex("81 80 0000 `some payload`");
  const Buffer good = framed({1, 0, Dialect::standard, payload});
  for (std::size_t bit = 0; bit < good.size() * 8; ++bit) {
    Buffer damaged = good;
    damaged[bit / 8] ^= static_cast<std::byte>(1 << bit % 8);
    EXPECT_EQ(unframed(damaged + good), std::vector<Buffer>{payload}) << bit;
    EXPECT_EQ(unframed(copy(Bytes(good).first(bit / 8)) + good), std::vector<Buffer>{payload})
        << bit;
  }
  EXPECT_EQ(unframed(framed({1, 0, Dialect::standard, Buffer(65)}) + good),
            std::vector<Buffer>{payload});
}

TEST(Framing, ChangesDialectOnlyOutsideStreams) {
  const Buffer on_stream = hex("81 80 0000 01");
  const Buffer hello = hex("80 00 0000 01");
  const Buffer data = framed({1, 0, Dialect::eprosima, on_stream});
  EXPECT_EQ(unframed(data + framed({1, 0, Dialect::eprosima, hello}) + data),
            (std::vector{hello, on_stream}));
}

TEST(Framing, TcpMessagesComeOutWhole) {
  const Buffer stream = hex("0200 aabb 0300 cc");
  Bytes input = stream;
  EXPECT_EQ(copy(next_enveloped(input).value()), hex("aabb"));
  EXPECT_FALSE(next_enveloped(input));
  EXPECT_EQ(input.size(), 3U);
}

TEST(BestEffortStream, DropsOldMessagesAcrossTheWrapAndRecoversFromALongGap) {
  BestEffortInput input;
  for (const auto& [sequence, accepted] : std::vector<std::pair<Sequence, bool>>{
           {65534, true}, {65534, false}, {1, true}, {65535, false}, {2, true}, {40000, true}}) {
    EXPECT_EQ(input.accept(sequence), accepted) << sequence;
  }
}

TEST(ReliableStream, NamesEachLossOncePerHeartbeat) {
  ReliableInput input;
  input.hold(input.arrive(2).value());
  EXPECT_FALSE(input.arrive(2));
  EXPECT_FALSE(input.arrive(stream_window));
  EXPECT_EQ(input.acknack(0x80).missing, 0b11);
  EXPECT_EQ(input.acknack(0x80).missing, 0);
  EXPECT_FALSE(input.hear({0, 4, 0x80}));
  EXPECT_EQ(input.acknack(0x80).missing, 0b11011);
  EXPECT_TRUE(input.hear({9, 9, 0x80}));
  EXPECT_EQ(input.expected(), 9);
}

TEST(ReliableStream, RepairsOnceAndIgnoresFalseAcknowledgements) {
  Buffer storage(256);
  Buffer message(64);
  ReliableOutput output({0x81, 0x80, 65535}, message.size(), storage);
  for (int count = 0; count < 3; ++count) {
    std::ranges::fill(output.reserve(8), std::byte{});
    output.commit(8);
    EXPECT_FALSE(output.next_message(message).empty());
  }
  EXPECT_FALSE(output.hear({3, 0, 0x80}));
  EXPECT_TRUE(output.hear({0, 0b1, 0x80}));
  EXPECT_EQ(parse_message(output.next_message(message))->header.sequence, 0);
  EXPECT_FALSE(output.hear({0, 0b1, 0x80}));
  EXPECT_TRUE(output.next_message(message).empty());

  const std::uint32_t delay = output.heartbeat_delay_ms();
  const Heartbeat heartbeat = output.heartbeat();
  EXPECT_EQ(heartbeat.first, 0);
  EXPECT_EQ(heartbeat.last, 1);
  EXPECT_EQ(output.heartbeat_delay_ms(), 2 * delay);
  EXPECT_TRUE(output.hear({0, 0b1, 0x80}));
  EXPECT_TRUE(output.hear({2, 0, 0x80}));
  EXPECT_TRUE(output.empty());
}

}  // namespace
}  // namespace gannet::xrce::test
