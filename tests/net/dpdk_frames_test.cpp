// The DPDK back end's framing, on frames in ordinary memory.
#include <gtest/gtest.h>

#include <random>
#include <vector>

#include "net/dpdk/checksum.hpp"
#include "net/dpdk/frames.hpp"

namespace gannet::net::dpdk {
namespace {

using Buffer = std::vector<std::byte>;

Buffer random_bytes(std::size_t size, std::mt19937& random) {
  Buffer bytes(size);
  for (std::byte& byte : bytes) byte = static_cast<std::byte>(random());
  return bytes;
}

struct Frame {
  Frame() { packet.buf_addr = room.data(); }
  Buffer bytes() const { return {room.begin(), room.begin() + packet.data_len}; }

  Buffer room = Buffer(2048, std::byte{0xee});
  rte_mbuf packet{};
};

void write_step_by_step(const Framing& framing, rte_mbuf* frame, const UdpFields& fields,
                        const Buffer& payload) {
  const auto size = static_cast<std::uint16_t>(sizeof(rte_udp_hdr) + payload.size());
  auto* header = reinterpret_cast<rte_udp_hdr*>(
      framing.write_ip(frame, {fields.destination, IPPROTO_UDP, fields.dscp}, size));
  *header = {htons(fields.source_port), htons(fields.port), htons(size)};
  std::ranges::copy(payload, reinterpret_cast<std::byte*>(header + 1));
  set_destination(frame, fields.mac);
  framing.checksum_udp(frame, header);
}

TEST(DpdkChecksum, EqualsDpdksOwnAtEverySizeAndCopiesNoMore) {
  std::mt19937 random(1);
  for (std::size_t size = 0; size <= 65535; size += size < 200 ? 1 : 13067) {
    for (const Buffer& bytes : {random_bytes(size, random), Buffer(size, std::byte{0xff})}) {
      const std::uint16_t expected = rte_raw_cksum(bytes.data(), size);
      EXPECT_EQ(fold(sum_of(bytes)), expected) << size;
      Buffer copy(size + 1, std::byte{7});
      EXPECT_EQ(fold(sum_of<true>(bytes, copy.data())), expected) << size;
      EXPECT_TRUE(std::equal(bytes.begin(), bytes.end(), copy.begin())) << size;
      EXPECT_EQ(copy.back(), std::byte{7});
    }
  }
}

TEST(DpdkFraming, WritesInOnePassTheFrameThatItsStepsMake) {
  std::mt19937 random(2);
  const auto word = [&] { return static_cast<std::uint16_t>(random()); };
  const auto unicast = [&] { return static_cast<Address>(random() >> 1); };
  for (std::size_t round = 0; round < 4 * 1473; ++round) {
    const Framing framing({.address = unicast(), .vlan = round % 2 == 0 ? std::uint16_t{} : word()},
                          {{2, 0, 0, 0, 0, 1}}, round % 4 >= 2);
    const UdpFields fields{
        {{2, 9, 8, 7, 6, 5}}, unicast(), word(), word(), static_cast<std::uint8_t>(word() % 64)};
    const Buffer payload = random_bytes(round / 4, random);
    Frame at_once;
    Frame in_steps;
    framing.write_udp(&at_once.packet, fields, payload);
    write_step_by_step(framing, &in_steps.packet, fields, payload);
    ASSERT_EQ(at_once.bytes(), in_steps.bytes()) << round;
    ASSERT_EQ(at_once.packet.ol_flags, in_steps.packet.ol_flags) << round;
    if (at_once.packet.ol_flags == 0) continue;
    ASSERT_EQ(at_once.packet.tx_offload, in_steps.packet.tx_offload) << round;
  }
}

TEST(DpdkFrames, ADriversWordOnAChecksumIsTakenAsItIsMeant) {
  EXPECT_TRUE(vouches_for_udp(RTE_MBUF_F_RX_L4_CKSUM_NONE));
  EXPECT_TRUE(vouches_for_ip(RTE_MBUF_F_RX_IP_CKSUM_NONE));
  EXPECT_FALSE(vouches_for_udp(RTE_MBUF_F_RX_L4_CKSUM_BAD | RTE_MBUF_F_RX_IP_CKSUM_GOOD));
  EXPECT_FALSE(vouches_for_ip(RTE_MBUF_F_RX_IP_CKSUM_UNKNOWN | RTE_MBUF_F_RX_L4_CKSUM_GOOD));
}

TEST(DpdkFrames, AnyMtuFitsAfterADriverHasRoundedTheRoomDown) {
  for (std::uint16_t mtu = 576; mtu <= 9702; ++mtu) {
    for (const int step : {128, 1024}) ASSERT_GE(frame_room(mtu) / step * step, mtu + 26) << mtu;
  }
}

}  // namespace
}  // namespace gannet::net::dpdk
