#include "core/discovery/bundler.hpp"

#include <gtest/gtest.h>

#include <numeric>

#include "tests/core/wire/message_builder.hpp"

namespace gannet::core {
namespace {

class Bundling : public ::testing::Test, public DatagramSender {
 protected:
  using Counts = std::vector<std::uint32_t>;

  static GuidPrefix prefix_of(std::uint8_t peer) { return {1, peer}; }
  static Locator locator_of(std::uint8_t peer) { return Locator::v4({10, 0, 0, 1}, peer); }

  void introduce(std::uint8_t peer, std::uint32_t max_datagram) {
    bundler.set_path(prefix_of(peer), {locator_of(peer), max_datagram});
  }

  // 32 bytes, after 36 of address.
  void beat(std::uint8_t peer, std::uint32_t count, bool addressed = true) {
    std::array<std::byte, 128> buffer{};
    MessageBuilder message(buffer, {9});
    if (addressed) message.add_destination(prefix_of(peer));
    message.add({}, Heartbeat{.first = 1, .last = 0, .count = count});
    message.send(bundler, locator_of(peer));
  }

  std::size_t send(std::span<const Datagram> datagrams) noexcept override {
    std::size_t done = 0;
    for (; done < datagrams.size() && datagrams[done].destination.port != congested; ++done) {
      const auto peer = static_cast<std::uint8_t>(datagrams[done].destination.port);
      std::vector<std::byte> bytes;
      for (const Bytes part : datagrams[done].parts)
        bytes.insert(bytes.end(), part.begin(), part.end());
      Counts& counts = received[peer].emplace_back();
      EXPECT_TRUE(parse_message(bytes, prefix_of(peer), [&](const Submessage& submessage) {
        Heartbeat heartbeat;
        if (decode(submessage, heartbeat)) counts.push_back(heartbeat.count);
      }));
    }
    return done;
  }

  Bundler bundler{*this};
  std::map<std::uint8_t, std::vector<Counts>> received;  // by peer and datagram
  std::uint32_t congested = 0;
};

TEST_F(Bundling, EachPeerGetsItsMessagesInOrderInDatagramsThatFitItsPath) {
  introduce(1, 1472);
  introduce(2, 100);
  for (std::uint32_t count = 1; count <= 3; ++count) {
    for (const std::uint8_t peer : {3, 2, 1}) beat(peer, count);
  }
  EXPECT_TRUE(received.empty());
  bundler.flush();
  EXPECT_EQ(received[1], (std::vector<Counts>{{1, 2, 3}}));
  EXPECT_EQ(received[2], (std::vector<Counts>{{1, 2}, {3}}));
  EXPECT_EQ(received[3], (std::vector<Counts>{{1}, {2}, {3}}));
}

TEST_F(Bundling, AMessageForAnybodyOvertakesNothing) {
  introduce(1, 1472);
  beat(1, 1);
  beat(1, 2, false);
  EXPECT_EQ(received[1], (std::vector<Counts>{{1}, {2}}));
}

TEST_F(Bundling, MoreThanItHoldsIsSentEarly) {
  introduce(1, 65'000);
  Counts expected(5000);
  std::iota(expected.begin(), expected.end(), 1);
  for (const std::uint32_t count : expected) beat(1, count);
  bundler.flush();
  Counts all;
  for (const Counts& counts : received[1]) all.insert(all.end(), counts.begin(), counts.end());
  EXPECT_EQ(all, expected);
}

TEST_F(Bundling, ACongestedPeerHoldsUpNoOther) {
  congested = 1;
  beat(1, 1);
  beat(2, 1);
  bundler.flush();
  EXPECT_EQ(received[2].size(), 1U);
  EXPECT_TRUE(bundler.empty());
}

}  // namespace
}  // namespace gannet::core
