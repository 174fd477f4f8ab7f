// Who is admitted, to what, and for how long.
#include "tests/security/simulated/secured_world.hpp"

namespace gannet::testing {
namespace {

class Access : public SecuredWorld {
 protected:
  bool wait_for(const Stream& stream) {
    return network.run_until([&] { return stream.matches(); });
  }

  Authorities authorities;
  EnclaveDocuments judges = authorities.enclave("judge");
  Member judge{network, judges};
};

TEST_F(Access, OwnEndpointsNeedTheGrant) {
  Member arm(network,
             authorities.enclave("arm", {.publish = {"pose"}, .subscribe = {"command/*"}}));
  arm.participant.publish("pose", {});
  arm.participant.subscribe("command/stop", {}, false);
  EXPECT_THROW(arm.participant.publish("command/stop", {}), std::invalid_argument);
  EXPECT_THROW(arm.participant.subscribe("pose", {}, false), std::invalid_argument);
}

TEST_F(Access, OnlyTheTwoOfAHandshakeCanGiveItsProofForSharedMemory) {
  const Member peer(network, authorities.enclave("peer"));
  const Member twin(network, judges);
  network.run_for(1s);
  const auto proof = [](const Member& by, const Member& to, const char* statement = "offer") {
    return by.insides->guard->proof(to.participant.prefix, statement).value();
  };
  EXPECT_EQ(proof(judge, peer), proof(peer, judge));
  EXPECT_NE(proof(judge, peer), proof(twin, peer));
  EXPECT_NE(proof(judge, peer), proof(judge, peer, "another offer"));
}

// CVE-2019-15136. The peer announces another topic or partition than it has checked itself for.
TEST_F(Access, TheReceiverEnforcesThePeersGrant) {
  Member liar(network, authorities.enclave("liar", {{"public"}, {"public"}, {}, {"lobby"}}));
  liar.participant.partitions = {"lobby"};
  ASSERT_TRUE(network.run_until([&] { return judge.admits(liar); }));
  for (const auto& [topic, partition] : {std::pair("secret", "lobby"), {"public", "vault"}}) {
    liar.insides->rewrite = [topic, partition](Bytes message) {
      return with_replaced(with_replaced(message, bytes_of("public"), bytes_of(topic)),
                           bytes_of("lobby"), bytes_of(partition));
    };
    judge.participant.partitions = {partition};
    const core::Guid writer = judge.participant.publish(topic, {}).guid();
    const core::Guid reader = judge.participant.subscribe(topic, {}, false).guid();
    const core::Guid their_writer = liar.participant.publish("public", {}).guid();
    const core::Guid their_reader = liar.participant.subscribe("public", {}, false).guid();
    network.run_for(1s);
    EXPECT_FALSE(judge.participant.relations[writer.entity][their_reader].matched);
    EXPECT_FALSE(judge.participant.relations[reader.entity][their_writer].matched);
    EXPECT_TRUE(says(logged, std::string("a reader of '") + topic + "' is not permitted"));
  }
  liar.insides->rewrite = {};
  judge.participant.partitions = {"lobby"};
  EXPECT_TRUE(wait_for(Stream(judge.participant, liar.participant, "public")));
}

TEST_F(Access, ACertificateOfAnotherAuthorityIsRefusedAndBothSidesSayWhy) {
  const Authorities others;
  for (const char* name : {"left", "right", "third", "fourth"}) {
    EnclaveDocuments documents = others.enclave(name);
    documents.identity_authority.text += authorities.identity.certificate;
    const Member guest(network, documents);
    network.run_for(1s);
    EXPECT_FALSE(judge.admits(guest));
    EXPECT_FALSE(guest.admits(judge));
    EXPECT_TRUE(says(judge.refusal_of(guest.participant), std::string("CN=") + name));
    EXPECT_TRUE(says(guest.refusal_of(judge.participant), "it refuses this participant"));
  }
}

// CVE-2023-24010.
TEST_F(Access, PermissionsThatAPeerSignedItselfAreRefused) {
  EnclaveDocuments documents = authorities.enclave("forger");
  const Credential own = issue_authority(authorities.permissions, named("forger"));
  documents.permissions_authority.text += own.certificate;
  documents.permissions.text =
      sign_document(own, permissions_xml("CN=forger", {{"*"}, {"*"}}, {year_2030, year_2060}));
  Member forger(network, documents);
  const Stream stream(judge.participant, forger.participant);
  network.run_for(1s);
  EXPECT_FALSE(judge.admits(forger));
  EXPECT_FALSE(stream.writer_matches() || stream.reader_matches());
  EXPECT_TRUE(says(judge.refusal_of(forger.participant), "signed"));
}

TEST_F(Access, AnotherGovernanceIsRefused) {
  EnclaveDocuments documents = authorities.enclave("lax");
  documents.governance.text =
      sign_document(authorities.permissions, governance_xml({.rtps = Kind::sign}));
  const Member lax(network, documents);
  network.run_for(1s);
  EXPECT_FALSE(judge.admits(lax));
  EXPECT_TRUE(says(judge.refusal_of(lax.participant), "other kinds of protection"));
}

// CVE-2025-67108.
TEST_F(Access, APeerIsDroppedWhenItsCertificateOrItsGrantExpires) {
  const WallTime soon = year_2031 + 5s;
  Member uncertified(network, authorities.enclave("uncertified", {{"*"}, {"*"}}, soon));
  Member ungranted(network, authorities.enclave("ungranted", {{"*"}, {"*"}}, year_2060, soon));
  Stream in(uncertified.participant, judge.participant, "in");
  Stream out(judge.participant, ungranted.participant, "out");
  ASSERT_TRUE(wait_for(in) && wait_for(out));
  network.run_for(3s);
  EXPECT_TRUE(in.carries() && out.carries());
  network.run_for(3100ms);  // the others' leases have not ended yet
  EXPECT_FALSE(in.reader_matches() || out.writer_matches());
  EXPECT_TRUE(says(logged, "is expelled"));
  EXPECT_TRUE(says(logged, "2031-01-01T00:00:05"));
  network.run_for(40s);
  EXPECT_FALSE(in.carries() || out.carries());
  EXPECT_THROW(ungranted.participant.publish("late", {}), std::invalid_argument);
}

TEST_F(Access, ARevokedPeerIsDroppedAndStaysOut) {
  const EnclaveDocuments documents = authorities.enclave("lost");
  Member lost(network, documents);
  Member kept(network, authorities.enclave("kept"));
  Stream to_lost(judge.participant, lost.participant, "one");
  Stream to_kept(judge.participant, kept.participant, "other");
  ASSERT_TRUE(wait_for(to_lost) && wait_for(to_kept));
  judge.insides->revocations = Document{"crl.pem", "half a file"};
  network.run_for(2s);
  EXPECT_TRUE(says(logged, "crl.pem: "));
  EXPECT_TRUE(to_lost.carries());

  judge.insides->revocations = authorities.revoking(documents);
  network.run_for(1100ms);
  EXPECT_FALSE(to_lost.writer_matches());
  network.run_for(10s);
  EXPECT_FALSE(to_lost.carries());
  EXPECT_TRUE(says(judge.refusal_of(lost.participant), "revoked"));
  EXPECT_TRUE(to_kept.carries());
}

TEST_F(Access, AParticipantWithoutACertificateIsNotMet) {
  simulation::Participant plain(network, 1);
  const Stream in(plain, judge.participant, "in");
  const Stream out(judge.participant, plain, "out");
  network.run_for(2s);
  EXPECT_FALSE(in.reader_matches() || in.writer_matches());
  EXPECT_FALSE(out.reader_matches() || out.writer_matches());
  EXPECT_TRUE(says(judge.refusal_of(plain), "it has no certificate"));
}

TEST_F(SecuredWorld, AGovernanceMayOpenSomeTopicsToAll) {
  const std::string open_rule = R"(<topic_rule><topic_expression>open*</topic_expression>
      <enable_discovery_protection>false</enable_discovery_protection>
      <enable_liveliness_protection>false</enable_liveliness_protection>
      <enable_read_access_control>false</enable_read_access_control>
      <enable_write_access_control>false</enable_write_access_control>
      <metadata_protection_kind>NONE</metadata_protection_kind>
      <data_protection_kind>NONE</data_protection_kind></topic_rule><topic_rule>)";
  const Authorities authorities(edited(
      edited(governance_xml({.rtps = Kind::none}), "participants>false", "participants>true"),
      "<topic_rule>", open_rule));
  Member member(network, authorities.enclave("member"));
  simulation::Participant plain(network, 1);
  Stream open_in(plain, member.participant, "open_in");
  Stream open_out(member.participant, plain, "open_out");
  Stream closed_in(plain, member.participant, "in");
  Stream closed_out(member.participant, plain, "out");
  network.run_for(2s);
  EXPECT_TRUE(open_in.carries() && open_out.carries());
  EXPECT_FALSE(closed_in.carries() || closed_out.carries());
  EXPECT_FALSE(closed_in.reader_matches() || closed_out.writer_matches());
}

}  // namespace
}  // namespace gannet::testing
