// The handshake's steps alone, and then on a network that loses, repeats and floods.
#include "security/session/handshake.hpp"

#include "security/session/sessions.hpp"
#include "tests/security/simulated/secured_world.hpp"

namespace gannet::testing {
namespace {

class HandshakeSteps : public ::testing::Test {
 protected:
  Handshake reply_to(const Handshake& request) const {
    return Handshake::respond({second, {}}, request.token(), first_prefix, year_2031);
  }

  const Authorities authorities;
  const Enclave first{authorities.enclave("first"), 0, "", year_2031};
  const Enclave second{authorities.enclave("second"), 0, "", year_2031};
  const core::GuidPrefix first_prefix = first.prefix_from({});
  const core::GuidPrefix second_prefix = second.prefix_from({});
};

TEST_F(HandshakeSteps, AReplayedReplyOrFinalFailsAndSpoilsNothing) {
  Handshake earlier = Handshake::initiate({first, {}});
  const Handshake earlier_reply = reply_to(earlier);
  const Digest earlier_secret =
      earlier.take_reply(first, earlier_reply.token(), second_prefix, year_2031).secret;

  Handshake initiator = Handshake::initiate({first, {}});
  const Handshake responder = reply_to(initiator);
  EXPECT_REFUSAL(initiator.take_reply(first, earlier_reply.token(), second_prefix, year_2031),
                 "another handshake");
  const Agreement agreement =
      initiator.take_reply(first, responder.token(), second_prefix, year_2031);
  EXPECT_REFUSAL(responder.take_final(earlier.token()), "another handshake");
  EXPECT_EQ(responder.take_final(initiator.token()).secret, agreement.secret);
  EXPECT_NE(agreement.secret, earlier_secret);
}

TEST_F(HandshakeSteps, AGuidMustFollowFromTheSubject) {
  Handshake initiator = Handshake::initiate({first, {}});
  EXPECT_REFUSAL(Handshake::respond({second, {}}, initiator.token(), second_prefix, year_2031),
                 "does not follow from its certificate's subject 'CN=first'");
  EXPECT_REFUSAL(initiator.take_reply(first, reply_to(initiator).token(), first_prefix, year_2031),
                 "does not follow from");
}

TEST_F(HandshakeSteps, AllThatAReplyClaimsIsSigned) {
  Handshake initiator = Handshake::initiate({first, Octets(8)});
  const Token genuine =
      Handshake::respond({second, Octets(8)}, initiator.token(), first_prefix, year_2031).token();
  for (const char* name : {"c.id", "c.perm", "c.pdata", "c.dsign_algo", "c.kagree_algo", "dh2",
                           "challenge2", "signature"}) {
    Token changed = genuine;
    Octets& value = std::ranges::find(changed.properties, name, &BinaryProperty::name)->value;
    value[value.size() / 2] ^= std::byte{1};
    EXPECT_THROW(initiator.take_reply(first, changed, second_prefix, year_2031), Refusal) << name;
  }
}

// CVE-2025-62599, -62600, -62602 and -62603.
TEST(GenericMessages, CountsAndLengthsAreBoundedBeforeAnythingIsAllocated) {
  Token token{"abc"};
  token.add("abc", bytes_of("four"));
  const Octets genuine = encode(GenericMessage{.class_id = "abc", .tokens = {token}});
  ASSERT_TRUE(decode_generic_message({genuine, message_encapsulation}));
  constexpr std::size_t after_guids = 96;
  for (const std::size_t count : {0, 8, 12, 20, 24, 28, 36}) {
    Octets changed = genuine;
    changed.at(after_guids + count + 3) = std::byte{0x7f};
    EXPECT_FALSE(decode_generic_message({changed, message_encapsulation})) << count;
  }
}

class Handshakes : public SecuredWorld {
 protected:
  Authorities authorities;
  Member one{network, authorities.enclave("one")};
  Member other{network, authorities.enclave("other")};
  Stream stream{one.participant, other.participant};
};

TEST_F(Handshakes, SucceedDespiteLossAndRepetition) {
  network.conditions = {.loss = 0.3, .duplication = 0.3, .jitter = 20ms};
  ASSERT_TRUE(network.run_until([&] { return stream.matches(); }));
  network.conditions = {};
  EXPECT_TRUE(stream.carries());
}

TEST_F(Handshakes, BeginAgainWhenOnlyOneSideHasLostTheOther) {
  for (const auto& [deaf, unheard] : {std::pair(&one, &other), {&other, &one}}) {
    ASSERT_TRUE(network.run_until([&] { return stream.matches(); }));
    network.block(unheard->participant.host, deaf->participant.host);
    ASSERT_TRUE(network.run_until([&] { return !deaf->admits(*unheard); }));
    network.heal();
    ASSERT_TRUE(network.run_until([&] { return deaf->admits(*unheard) && stream.matches(); }, 10s));
    network.run_for(100ms);
    EXPECT_TRUE(stream.carries());
  }
}

TEST_F(Handshakes, TheSideThatHasForgottenNothingKeepsItsMatches) {
  Stream back(other.participant, one.participant, "back");
  for (Stream* const each : {&stream, &back}) {
    ASSERT_TRUE(network.run_until([&] { return stream.matches() && back.matches(); }));
    const auto& relation = each->sender.relations[each->writer.guid().entity].begin()->second;
    const core::SequenceNumber matched_at = relation.matched_at;
    ASSERT_TRUE(each->carries());
    each->receiver.take_for_dead(each->sender.prefix);
    each->writer.write(100);
    EXPECT_TRUE(network.run_until([&] { return each->received() == 2; }, 5s));
    EXPECT_EQ(relation.matched_at, matched_at);
  }
}

TEST_F(Handshakes, AStrangerCannotBeginAnother) {
  ASSERT_TRUE(network.run_until([&] { return stream.matches(); }));
  const auto proof = one.insides->guard->proof(other.participant.prefix, "");
  Member& lower = one.participant.prefix < other.participant.prefix ? one : other;
  Member& higher = &lower == &one ? other : one;
  for (const auto& [from, to] : {std::pair(&lower, &higher), {&higher, &lower}}) {
    core::DiscoveryContext context({.prefix = from->participant.prefix}, {}, stranger,
                                   to->participant);
    StatelessChannel channel(context);
    const Token request{"DDS:Auth:PKI-DH:1.0+Req"};
    for (int count = 0; count < 20; ++count) {
      channel.send(to->participant.prefix, {to->participant.host.locator(7410)},
                   encode(GenericMessage{
                       .destination = to->participant.prefix,
                       .class_id = from == &lower ? "dds.sec.auth" : "dds.sec.auth_request",
                       .tokens = {request}}));
      context.sender.flush();
      network.run_for(300ms);
    }
  }
  EXPECT_EQ(one.insides->guard->proof(other.participant.prefix, ""), proof);
  EXPECT_TRUE(stream.carries());
}

TEST_F(Handshakes, AFloodOfStrangersIsBoundedAndStarvesNobody) {
  ASSERT_TRUE(network.run_until([&] { return stream.matches(); }));
  const auto& [group, announcement] = other.insides->plain.at(0);
  const Message model = with_replaced(announcement, other.participant.host.locator().address,
                                      stranger.locator().address);
  const core::Locator victim = one.participant.host.locator(7410);
  const std::size_t before = one.participant.host.traffic.datagrams;
  constexpr std::size_t strangers = 2 * Sessions::most_pending;
  for (std::size_t number = 0; number < strangers; ++number) {
    core::GuidPrefix prefix{0xff, 0xff};  // so that the victim is the one to begin
    std::memcpy(&prefix[4], &number, sizeof number);
    inject(victim, with_replaced(model, other.participant.prefix, prefix));
    if (number % 256 == 0) ASSERT_TRUE(stream.carries());
  }
  network.run_for(1s);
  EXPECT_LE(one.insides->guard->refusals(network.now()).size(), Sessions::most_pending);
  EXPECT_GT(one.participant.discovery_statistics().over_limit, 0U);
  EXPECT_LT(one.participant.host.traffic.datagrams - before, 4 * strangers);

  const Member late(network, authorities.enclave("late"));
  EXPECT_TRUE(network.run_until([&] { return one.admits(late); }, 10s));
  EXPECT_TRUE(stream.carries());
  EXPECT_EQ(stream.reader.inboxes.size(), 1U);
}

}  // namespace
}  // namespace gannet::testing
