// Whatever is protected opens as it was, in datagrams that fit the path.
#include "security/crypto/envelope.hpp"
#include "tests/security/simulated/secured_world.hpp"

namespace gannet::testing {
namespace {

TEST_F(SecuredWorld, EveryGovernanceCarriesEverySizeWithinThePath) {
  simulation::Random random(1);
  const auto any = [&](std::uint64_t kinds) { return static_cast<Kind>(random.below(kinds)); };
  for (int round = 0; round < 25; ++round) {
    const keys::Protection protection{any(5), any(5), any(5), any(5), any(3)};
    SCOPED_TRACE(governance_xml(protection));
    const Authorities authorities(governance_xml(protection));
    Member from(network, authorities.enclave("from"));
    Member to(network, authorities.enclave("to"));
    Stream stream(from.participant, to.participant);
    ASSERT_TRUE(network.run_until([&] { return stream.matches(); }));
    constexpr std::size_t samples = 60;
    for (std::size_t count = 0; count < samples; ++count) {
      stream.writer.write(random.below(count % 3 == 0 ? 100 : count % 3 == 1 ? 1500 : 100'000));
    }
    ASSERT_TRUE(network.run_until([&] { return stream.received() == samples; }));
    EXPECT_LE(from.participant.host.traffic.largest, from.participant.max_datagram);
    EXPECT_GT(from.participant.host.traffic.segment_batches, 0U);
    EXPECT_EQ(from.insides->failures, 0U);
    EXPECT_EQ(from.insides->refused + to.insides->refused, 0U);
  }
}

TEST_F(SecuredWorld, ASendBufferSmallerThanOneBatchRepeatsNothing) {
  const EnclaveDocuments documents = Authorities().enclave("all");
  simulation::Participant from(network, 0, nullptr, security_of(documents, network));
  simulation::Participant to(network, 0, nullptr, security_of(documents, network));
  Stream stream(from, to);
  ASSERT_TRUE(network.run_until([&] { return stream.matches(); }));
  from.host.limits = {.bits_per_second = 100'000'000, .send_buffer = 5'000};
  for (int count = 0; count < 10; ++count) stream.writer.write(300'000);
  ASSERT_TRUE(network.run_until([&] { return stream.received() == 10; }, 2s));
  EXPECT_GT(from.host.traffic.refused, 0U);
  EXPECT_LT(from.host.traffic.bytes, 3'900'000U);
}

TEST(Envelopes, OpenInAnyOrderAcrossAChangeOfSession) {
  const MasterKey master{.algorithm = Algorithm::gcm_256, .salt = {std::byte{1}}, .id = 1};
  const SendingKey sending(master, (std::uint64_t{1} << SendingKey::session_bits) - 2);
  const Bytes content = bytes_of("four");
  constexpr security::Layer layer = security::Layer::payload;
  Ciphers ciphers;
  std::vector<Message> sealed(
      4, Message(head_size(layer, true) + content.size() + tail_size(layer, false)));
  for (Message& each : sealed)
    ASSERT_TRUE(ciphers.seal(layer, sending, nullptr, content, each.data()));
  const auto session_of = [&](std::size_t index) {
    const std::byte* const vector = parse_envelope(layer, sealed[index])->vector;
    return Message(vector, vector + 4);
  };
  EXPECT_NE(session_of(1), session_of(2));

  const Key receiving(master);
  for (const std::size_t index : {3, 0, 2, 1}) {
    Message room(content.size());
    const auto opened = ciphers.open(receiving, *parse_envelope(layer, sealed[index]), room.data());
    EXPECT_TRUE(opened && std::ranges::equal(*opened, content)) << index;
  }
}

}  // namespace
}  // namespace gannet::testing
