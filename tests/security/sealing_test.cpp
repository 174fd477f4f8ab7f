#include <gtest/gtest.h>

#include <cstring>
#include <set>

#include "core/wire/submessage.hpp"
#include "security/message_opener.hpp"
#include "security/message_sealer.hpp"

namespace gannet::security {
namespace {

using Buffer = std::vector<std::byte>;

constexpr core::GuidPrefix writing{0, 0, 1};
constexpr core::GuidPrefix reading{0, 0, 2};
constexpr std::string_view announcer = "000100c2";

Buffer from_hex(std::string_view digits) {
  Buffer bytes;
  for (; !digits.empty(); digits.remove_prefix(2)) {
    bytes.push_back(
        static_cast<std::byte>(std::stoi(std::string(digits.substr(0, 2)), nullptr, 16)));
  }
  return bytes;
}

// A heartbeat of that writer, for everyone or for one participant.
Buffer message_of(const core::GuidPrefix& sender, std::optional<core::GuidPrefix> receiver = {},
                  std::string_view writer = "00000102") {
  Buffer bytes = from_hex("525450530205");
  const auto append = [&](const auto& part) {
    std::ranges::copy(std::as_bytes(std::span(part)), std::back_inserter(bytes));
  };
  append(core::own_vendor);
  append(sender);
  if (receiver) {
    append(from_hex("0e00000c"));
    append(*receiver);
  }
  append(from_hex("0700001c00000000" + std::string(writer) +
                  "0000000000000001000000000000000100000001"));
  return bytes;
}

SharedSecret secret_of(std::string_view text, const std::string& tag = "") {
  return {parse_passphrases(text, "secret"), 0, tag};
}

struct Sending {
  explicit Sending(const SharedSecret& secret, const core::GuidPrefix& self = writing)
      : sealer(secret, self) {}

  Buffer seal(const Buffer& message) {
    Buffer buffer(message.size() + MessageSealer::room);
    std::ranges::copy(message, &buffer[MessageSealer::offset]);
    buffer.resize(sealer.seal(lane, buffer.data(), message.size()));
    return buffer;
  }

  MessageSealer sealer;
  MessageSealer::Lane lane;
};

class Sealing : public ::testing::Test {
 protected:
  Opening verdict_on(const Buffer& datagram) { return opener.open(datagram).verdict; }

  const SharedSecret secret = secret_of("7:the present phrase\n6:the former phrase");
  Sending sender{secret};
  RecentSenders recent{4};
  MessageOpener opener{secret, reading, recent, 4};
};

TEST(SharedSecret, DerivesTheKeysOfTheSpecificationsExample) {
  const SharedSecret secret(
      parse_passphrases("5632:castle super radar denial swing lunar kind swarm wet toilet output "
                        "harbor basic begin margin huge year visit",
                        ""),
      201, "");
  EXPECT_TRUE(std::ranges::equal(secret.own_id(), from_hex("0000160461c85300")));
  const KeyMaterial keys =
      secret.key_material(secret.own_id(), from_hex("5254505302050101dfcd91e1686804516cb1b60e"))
          .value_or(KeyMaterial{});
  EXPECT_TRUE(std::ranges::equal(
      keys.salt, from_hex("a4ebff5738dc6826c8d3f5e55a24bb96d9e80147b51c4e49a0927c4fa2cfec8c")));
  EXPECT_TRUE(std::ranges::equal(
      keys.key, from_hex("4708460adc6bb886521fbdc4b3a9d34e27eed36c162ccdf4fb7427a7f347738b")));
}

TEST(SharedSecret, AFaultNamesItsLineAndQuotesNothing) {
  const std::pair<std::string, const char*> faults[] = {
      {" \n", "f: there is no passphrase in it"},
      {"\n3:", "f:2: the passphrase is empty"},
      {"511:hush", "f:1: an id whose lowest byte is 255 is reserved"},
      {"4294967296:hush", "f:1: the id before the colon is above 4294967295"},
      {"hush\nhush too", "f:2: each passphrase needs an id of its own, as in 2:TEXT"},
      {std::string(513, 'h'), "f:1: the passphrase has more than 512 characters"},
      {"hüsh", "f:1: a passphrase must be printable ASCII, as from `openssl rand -base64 32`"}};
  for (const auto& [text, expected] : faults) {
    try {
      parse_passphrases(text, "f");
      ADD_FAILURE() << expected;
    } catch (const std::invalid_argument& error) {
      EXPECT_STREQ(error.what(), expected);
    }
  }
  EXPECT_EQ(parse_passphrases(" 12 angry: words \r\n", "f").at(0).text, "12 angry: words");
}

TEST_F(Sealing, AMessageOfAnySizeComesBackAsItWas) {
  for (const std::size_t more : {0, 1, 2, 3, 1400, 64'000}) {
    Buffer message = message_of(writing, reading);
    message.resize(message.size() + more, std::byte{1});
    const Buffer sealed = sender.seal(message);
    EXPECT_LE(sealed.size(), message.size() + sealing_overhead);
    EXPECT_TRUE(std::ranges::equal(opener.open(sealed).message, message)) << more;
  }
}

TEST_F(Sealing, NoChangedMessageGivesAnythingElseOrSpoilsTheGenuineOne) {
  const Buffer sealed = sender.seal(message_of(writing, reading));
  // The footer's count of receiver-specific tags is outside the cipher, and is not used.
  for (std::size_t place = 0; place < sealed.size() - 4; ++place) {
    for (const int bit : {1, 2, 128}) {
      Buffer changed = sealed;
      changed[place] ^= static_cast<std::byte>(bit);
      const bool is_unused_flag =
          bit != 1 && (place == layout::body + 1 || place == sealed.size() - 23);
      if (is_unused_flag) continue;
      EXPECT_NE(verdict_on(changed), Opening::opened) << place;
    }
    EXPECT_EQ(verdict_on({sealed.data(), sealed.data() + place}), Opening::unprotected);
  }
  EXPECT_EQ(verdict_on(sealed), Opening::opened);
}

TEST_F(Sealing, OnlyTheDomainsPassphrasesOpen) {
  const auto verdict_under = [&](const SharedSecret& other, std::uint8_t number) {
    const core::GuidPrefix prefix{9, number};
    return verdict_on(Sending(other, prefix).seal(message_of(prefix, reading)));
  };
  EXPECT_EQ(verdict_under(secret_of("6:the former phrase"), 1), Opening::opened);
  EXPECT_EQ(verdict_under(secret_of("7:a guess"), 2), Opening::other_secret);
  EXPECT_EQ(verdict_under(secret_of("8:the present phrase"), 3), Opening::other_secret);
  EXPECT_EQ(verdict_under(secret_of("7:the present phrase", "lab"), 4), Opening::other_domain);
  EXPECT_EQ(verdict_on(message_of(writing, reading)), Opening::unprotected);
}

TEST_F(Sealing, EachMessagePassesOnceInAnyOrder) {
  std::vector<Buffer> sealed(ReplayWindow::size + 10);
  for (Buffer& each : sealed) each = sender.seal(message_of(writing, reading));
  for (const std::size_t index :
       {std::size_t{5}, std::size_t{0}, sealed.size() - 1, std::size_t{20}}) {
    EXPECT_EQ(verdict_on(sealed[index]), Opening::opened) << index;
    EXPECT_EQ(verdict_on(sealed[index]), Opening::stale) << index;
  }
  EXPECT_EQ(verdict_on(sealed[5]), Opening::stale);
  EXPECT_EQ(verdict_on(sealed[6]), Opening::stale);
  EXPECT_EQ(verdict_on(sealed[ReplayWindow::size + 5]), Opening::opened);
}

TEST_F(Sealing, WhatWasRecordedBeforeAParticipantBeganDoesNotReachIt) {
  const Buffer announcement = sender.seal(message_of(writing, {}, announcer));
  Buffer to_another = message_of(writing);
  const Buffer directed = message_of(writing, core::GuidPrefix{3});
  to_another.insert(to_another.end(), directed.begin() + layout::header_size, directed.end());
  const Buffer first = sender.seal(to_another);
  const Buffer second = sender.seal(message_of(writing));
  EXPECT_EQ(verdict_on(announcement), Opening::opened);
  EXPECT_EQ(verdict_on(first), Opening::stale);

  EXPECT_EQ(verdict_on(sender.seal(message_of(writing, reading))), Opening::opened);
  MessageOpener other_channel(secret, reading, recent, 4);
  EXPECT_EQ(other_channel.open(second).verdict, Opening::stale);
  EXPECT_EQ(other_channel.open(sender.seal(message_of(writing))).verdict, Opening::opened);
}

TEST_F(Sealing, AMessageThatIsPassedOnKeepsItsSourceButNotItsKey) {
  constexpr core::GuidPrefix guest{5};
  const Buffer sealed = sender.seal(message_of(guest, {}, announcer));
  EXPECT_EQ(std::memcmp(&sealed[layout::sender], writing.data(), writing.size()), 0);
  std::vector<core::GuidPrefix> sources;
  core::parse_message(opener.open(sealed).message, reading,
                      [&](const core::Submessage& each) { sources.push_back(each.source); });
  EXPECT_EQ(sources, std::vector{guest});
}

TEST_F(Sealing, LanesNeverShareAnInitializationVector) {
  std::set<Buffer> vectors;
  for (int count = 0; count < 100; ++count) {
    if (count % 3 == 0) sender.lane = {};
    const Buffer sealed = sender.seal(message_of(writing));
    vectors.emplace(&sealed[layout::session], &sealed[layout::body]);
  }
  EXPECT_EQ(vectors.size(), 100U);
}

TEST(Sessions, EachHasAKeyOfItsOwnAndTheLastStillOpens) {
  const SharedSecret secret = secret_of("the phrase");
  MessageSealer sealer(secret, writing, 1);
  MessageSealer::Lane lane;
  RecentSenders recent(1);
  MessageOpener opener(secret, reading, recent, 1);
  const Buffer message = message_of(writing, reading);
  std::vector<Buffer> sealed(6, Buffer(message.size() + MessageSealer::room));
  for (Buffer& each : sealed) {
    std::ranges::copy(message, &each[MessageSealer::offset]);
    each.resize(sealer.seal(lane, each.data(), message.size()));
  }
  EXPECT_EQ(sealed.back()[layout::counter - 1], std::byte{3});
  for (const int index : {0, 3, 1, 2, 5, 4}) {
    EXPECT_TRUE(std::ranges::equal(opener.open(sealed[index]).message, message)) << index;
  }
}

}  // namespace
}  // namespace gannet::security
