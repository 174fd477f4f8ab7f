// What a stranger on the network, and a member that breaks the rules, cannot bring about.
#include <set>

#include "security/crypto/envelope.hpp"
#include "security/crypto/raw_submessage.hpp"
#include "tests/security/simulated/secured_world.hpp"

namespace gannet::testing {
namespace {

struct Governed {
  const char* name;
  keys::Protection protection;
};

constexpr Kind signed_by_origin = Kind::sign_with_origin_authentication;

class Forgery : public SecuredWorld, public ::testing::WithParamInterface<Governed> {
 protected:
  void SetUp() override {
    ASSERT_TRUE(network.run_until([&] { return stream.matches() && lossy.matches(); }));
    network.run_for(100ms);
    ASSERT_TRUE(stream.carries() && lossy.carries());
  }

  // The receiver gets what the sender does meanwhile only as it was before its protection.
  void in_clear(const std::function<void()>& act) {
    network.block(sender.participant.host, receiver.participant.host);
    sender.insides->plain.clear();
    act();
    network.run_for(20ms);
    for (const auto& [destination, message] : sender.insides->plain) inject(destination, message);
    network.run_for(100ms);
  }

  Keyring& senders_keys() const { return *sender.insides->guard->keyring(); }

  Authorities authorities{governance_xml(GetParam().protection)};
  Member sender{network, authorities.enclave("sender")};
  Member receiver{network, authorities.enclave("receiver")};
  Stream stream{sender.participant, receiver.participant};
  Stream lossy{sender.participant, receiver.participant, "image", false};
};

TEST_P(Forgery, PlainSamplesAndFragmentsAreDropped) {
  in_clear([&] {
    stream.writer.write(100);
    stream.writer.write(10'000);
  });
  EXPECT_EQ(stream.received(), 1U);
  EXPECT_GT(receiver.insides->refused, 0U);
  network.heal();
  EXPECT_TRUE(network.run_until([&] { return stream.received() == 3; }));
}

TEST_P(Forgery, PlainAcknowledgmentsAreDropped) {
  network.block(receiver.participant.host, sender.participant.host);
  receiver.insides->plain.clear();
  ASSERT_TRUE(stream.carries());
  network.run_for(300ms);
  ASSERT_FALSE(receiver.insides->plain.empty());
  for (const auto& [destination, message] : receiver.insides->plain) inject(destination, message);
  network.run_for(100ms);
  EXPECT_FALSE(stream.writer.acknowledged());
}

// CVE-2023-50257.
TEST_P(Forgery, APlainGoodbyeLeavesTheMatch) {
  in_clear([&] {
    sender.participant.withdraw(lossy.writer.guid().entity);
    sender.participant.leave();
  });
  EXPECT_TRUE(stream.reader_matches());
  EXPECT_EQ(receiver.participant.relations[lossy.reader.guid().entity].begin()->second.matched,
            true);
}

TEST_P(Forgery, AMembersGoodbyeInAnothersNameLeavesTheMatch) {
  Member liar(network, authorities.enclave("liar"));
  const core::EntityId twin = liar.participant.publish("pose", {}).guid().entity;
  ASSERT_EQ(twin, stream.writer.guid().entity);
  network.run_for(500ms);
  ASSERT_TRUE(receiver.admits(liar));
  liar.insides->rewrite = [&](Bytes message) {
    Message forged = with_replaced(message, liar.participant.prefix, sender.participant.prefix);
    std::ranges::copy(message.first(core::message_header_size), forged.begin());
    return forged;
  };
  liar.participant.withdraw(twin);
  network.run_for(100ms);
  liar.participant.leave();
  network.run_for(100ms);
  EXPECT_EQ(stream.reader.inboxes.size(), 2U) << "one for each writer, and no new match";
  EXPECT_TRUE(stream.carries());
}

TEST_P(Forgery, AnnouncementsInAMembersNameChangeNothing) {
  const core::Locator address = sender.participant.host.locator();
  const core::Locator other = stranger.locator();
  std::size_t diverted = 0;
  network.tap = [&](const simulation::Host&, const core::Locator& to, Bytes) {
    diverted += to.same_address(other) ? 1 : 0;
    return true;
  };
  for (const auto& [destination, message] : sender.insides->plain) {
    inject(destination, with_replaced(message, address.address, other.address));
  }
  network.run_for(1s);
  EXPECT_TRUE(stream.carries());
  EXPECT_EQ(diverted, 0U);
}

TEST_P(Forgery, ARecordingDeliversNothingTwiceAndKeepsNobodyAlive) {
  record(sender.participant.host);
  ASSERT_TRUE(stream.carries(3000) && lossy.carries());
  network.run_for(3s);
  network.tap = {};
  network.partition(sender.participant.host, receiver.participant.host);
  for (int round = 0; round < 30; ++round) {
    for (auto [destination, message] : recorded) {
      inject(destination, message);
      destination.port ^= 1;
      inject(destination, message);
    }
    network.run_for(100ms);
  }
  EXPECT_EQ(stream.received(), 2U);
  EXPECT_EQ(lossy.received(), 2U);
  EXPECT_FALSE(stream.reader_matches());
  EXPECT_FALSE(receiver.admits(sender));
}

TEST_P(Forgery, NoChangedBitOfASampleIsTaken) {
  network.block(sender.participant.host, receiver.participant.host);
  record(sender.participant.host);
  lossy.writer.write(16);
  network.tap = {};
  ASSERT_EQ(recorded.size(), 1U);
  const auto& [destination, genuine] = recorded[0];
  for (std::size_t bit = 0; bit < 8 * genuine.size(); ++bit) {
    Message changed = genuine;
    changed[bit / 8] ^= std::byte{1} << bit % 8;
    inject(destination, changed);
  }
  inject(destination, genuine);
  network.run_for(10ms);
  // A change outside what is protected leaves the sample as it was, and that comes once.
  EXPECT_LE(lossy.received(), 2U);
  EXPECT_EQ(lossy.reader.inboxes.back().lost_count, 0U);
  EXPECT_GE(receiver.insides->refused, 8U * 16);
}

TEST_P(Forgery, AnotherEndpointsKeyOrNoKeyDoesNotPass) {
  Keyring& keys = senders_keys();
  const OwnKeys genuine = *keys.own.find(stream.writer.guid());
  for (const OwnKeys& wrong : {*keys.own.find(lossy.writer.guid()), OwnKeys{}}) {
    keys.own.put(stream.writer.guid(), wrong);
    EXPECT_FALSE(stream.carries());
  }
  keys.own.put(stream.writer.guid(), genuine);
  EXPECT_TRUE(network.run_until([&] { return stream.received() == 3; }));
}

TEST_P(Forgery, OriginAuthenticationNeedsTheReceiversCode) {
  Keyring& keys = senders_keys();
  for (const core::Guid& owner :
       {stream.writer.guid(), core::Guid{keys.self, core::EntityId::participant}}) {
    const OwnKeys genuine = *keys.own.find(owner);
    keys.own.put(owner, {genuine.frame, genuine.payload, false});
    EXPECT_EQ(stream.carries(), !genuine.authenticates_origin);
    keys.own.put(owner, genuine);
    network.run_for(1s);
  }
  EXPECT_EQ(stream.received(), 3U);
}

TEST_P(Forgery, NoInitializationVectorComesTwice) {
  std::multiset<Message> vectors;
  network.tap = [&](const simulation::Host&, const core::Locator&, Bytes datagram) {
    for (Bytes rest = datagram.subspan(core::message_header_size);
         const auto submessage = take_submessage(rest);) {
      // Its key's id, which is 0 for the one key that two parties send with, and then the vector.
      if (submessage->kind == prefix_kind(security::Layer::message) ||
          submessage->kind == prefix_kind(security::Layer::submessage)) {
        vectors.emplace(submessage->body.begin() + 4, submessage->body.end());
      }
    }
    return true;
  };
  const Member third(network, authorities.enclave("third"));
  network.conditions.loss = 0.2;
  for (int count = 0; count < 50; ++count) stream.writer.write(3000);
  ASSERT_TRUE(network.run_until([&] { return stream.received() == 51 && third.admits(sender); }));
  EXPECT_GT(vectors.size(), 150U);
  EXPECT_EQ(std::ranges::adjacent_find(vectors), vectors.end());
}

INSTANTIATE_TEST_SUITE_P(
    Secured, Forgery,
    ::testing::Values(Governed{"Default", {}}, Governed{"Submessages", {.rtps = Kind::none}},
                      Governed{"Sros2", {.rtps = Kind::sign, .data = Kind::encrypt}},
                      Governed{"ByOrigin",
                               {.rtps = signed_by_origin, .metadata = signed_by_origin}}),
    [](const auto& tested) { return tested.param.name; });

}  // namespace
}  // namespace gannet::testing
