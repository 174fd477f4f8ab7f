// Any bytes as a stranger's datagram, as what an authenticated peer protects, and as a message of
// the handshake or the key exchange.
#include "common/log.hpp"
#include "security/session/handshake.hpp"
#include "security/session/key_exchange.hpp"
#include "tests/fuzz/support/fuzzer.hpp"
#include "tests/security/simulated/members.hpp"

namespace {

using namespace gannet;
using namespace gannet::testing;
using namespace std::chrono_literals;

enum Use : std::uint8_t { from_stranger, from_member, handshake, key_message, uses };

constexpr Kind by_origin = Kind::sign_with_origin_authentication;

// Signed throughout, so that mutations reach every layer.
const EnclaveDocuments& fuzzed_documents() {
  static const EnclaveDocuments documents =
      Authorities(governance_xml({Kind::encrypt, Kind::sign, Kind::sign, by_origin, Kind::sign}))
          .enclave("all");
  return documents;
}

const Enclave& fuzzed_enclave() {
  static const Enclave enclave(fuzzed_documents(), 0, "", year_2031);
  return enclave;
}

// Their GUIDs are the same each time.
struct Pair {
  Pair() {
    set_log_level(LogLevel::error);
    network.tap = [this](const simulation::Host& from, const core::Locator& to, Bytes bytes) {
      if (&from == &one.participant.host)
        sent.emplace_back(to, Message(bytes.begin(), bytes.end()));
      return true;
    };
    fuzz::require(network.run_until([&] { return stream.matches(); }));
    fuzz::require(stream.carries(3000));
    network.tap = {};
  }

  simulation::Network network;
  simulation::Host& stranger = network.add_host();
  Member one{network, fuzzed_documents()};
  Member other{network, fuzzed_documents()};
  Stream stream{one.participant, other.participant};
  std::vector<std::pair<core::Locator, Message>> sent;
};

void send_datagram(Bytes message, bool as_member) {
  Pair pair;
  for (const std::uint32_t port : {7410, 7411}) {
    const core::Datagram datagram{pair.other.participant.host.locator(port), {&message, 1}};
    (as_member ? pair.one.participant.host : pair.stranger).send({&datagram, 1});
  }
  pair.network.run_for(5ms);
  if (as_member) return;
  fuzz::require(pair.stream.received() == 1 && pair.stream.matches() && pair.stream.carries());
}

void take_handshake(const Token& token) {
  const Enclave& enclave = fuzzed_enclave();
  const core::GuidPrefix peer = enclave.prefix_from({});
  try {
    if (step_of(token) == HandshakeStep::request) {
      Handshake::respond({enclave, {}}, token, peer, year_2031).take_final(token);
    } else {
      Handshake::initiate({enclave, {}}).take_reply(enclave, token, peer, year_2031);
    }
  } catch (const Refusal&) {
    return;
  }
  fuzz::require(false, "a handshake has succeeded without an answer to its challenge");
}

constexpr core::Guid fuzzed_writer{{1}, core::EntityId{0x103}};
constexpr core::Guid fuzzed_reader{{2}, core::EntityId{0x104}};

struct Keys {
  explicit Keys(const core::Guid& endpoint) : keyring(endpoint.prefix, fuzzed_enclave().rule()) {
    exchange.add_own(core::EntityId::participant, {Kind::sign});
    exchange.add_own(endpoint.entity, {by_origin, Kind::encrypt});
  }

  Keyring keyring;
  KeyExchange exchange{keyring, 4};
};

void take_keys(const GenericMessage& message) {
  Keys keys(fuzzed_reader);
  core::EntityId local{};
  core::Guid remote;
  for (int times = 0; times < 2; ++times)
    keys.exchange.take(fuzzed_writer.prefix, message, local, remote);
  keys.exchange.remove_peer(fuzzed_writer.prefix);
  fuzz::require(keys.keyring.remote_keys.size() == 0, "a peer's keys outlast it");
}

}  // namespace

fuzz::Seeds gannet::fuzz::make_seeds() {
  const Pair pair;
  Seeds seeds;
  for (const auto& [destination, message] : pair.sent)
    seeds.push_back(choices(from_stranger) + raw(message));
  for (const auto& [destination, message] : pair.one.insides->plain)
    seeds.push_back(choices(from_member) + raw(message));
  const Enclave& enclave = fuzzed_enclave();
  const Handshake request = Handshake::initiate({enclave, {}});
  const Handshake reply =
      Handshake::respond({enclave, {}}, request.token(), enclave.prefix_from({}), year_2031);
  for (const Token& token : {request.token(), reply.token()})
    seeds.push_back(choices(handshake) + raw(encode(GenericMessage{.tokens = {token}})));
  seeds.push_back(
      choices(key_message) +
      raw(encode(Keys(fuzzed_writer).exchange.offer(fuzzed_writer.entity, fuzzed_reader).value())));
  return seeds;
}

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  fuzz::Input input(data, std::min<std::size_t>(size, 60'000));
  const auto use = static_cast<Use>(input.take() % uses);
  const Bytes bytes = input.rest();
  if (use == from_stranger || use == from_member) {
    if (!bytes.empty()) send_datagram(bytes, use == from_member);
  } else if (const auto message = decode_generic_message({bytes, message_encapsulation})) {
    if (use == key_message) take_keys(*message);
    if (use == handshake && !message->tokens.empty()) take_handshake(message->tokens[0]);
  }
  return 0;
}
