// Participants with certificates on the simulated network, whose clock is also their wall clock.
#pragma once

#include "security/session/certified_guard.hpp"
#include "tests/core/simulation/participant.hpp"
#include "tests/security/documents/dates.hpp"

namespace gannet::testing {

using Message = std::vector<std::byte>;
using Kind = ProtectionKind;

// Puts `to`, which is as long, wherever `from` is.
Message with_replaced(Bytes message, Bytes from, Bytes to);
template <std::size_t size>
Message with_replaced(Bytes message, const std::array<std::uint8_t, size>& from,
                      const std::array<std::uint8_t, size>& to) {
  return with_replaced(message, std::as_bytes(std::span(from)), std::as_bytes(std::span(to)));
}

// What a test can see and do inside one participant.
struct Insides {
  const CertifiedGuard* guard = nullptr;
  std::vector<std::pair<core::Locator, Message>> plain;  // all that it has sent, before protection
  std::function<Message(Bytes)> rewrite;                 // of each such message
  std::optional<Document> revocations;                   // its next crl.pem
  std::uint64_t refused = 0;
  std::atomic<std::uint64_t> failures{0};
};

// Two CAs and a governance. Everything is valid from 2030, and the simulation is in 2031.
class Authorities {
 public:
  explicit Authorities(const std::string& governance_text = governance_xml());

  EnclaveDocuments enclave(const std::string& name, const Rights& rights = {{"*"}, {"*"}},
                           WallTime certified_until = year_2060,
                           WallTime granted_until = year_2060) const;
  Document revoking(const EnclaveDocuments& revoked) const;

  const Credential identity = make_authority(named("identity"));
  const Credential permissions = make_authority(named("permissions"));
  const std::string governance;
};

// The simulation's wall clock reads `year_2031` when a network is made.
simulation::Security security_of(const EnclaveDocuments& documents, simulation::Network& network,
                                 std::shared_ptr<Insides> insides = nullptr);

struct Member {
  Member(simulation::Network& network, const EnclaveDocuments& documents);

  // Why it does not admit the other, or empty.
  std::string refusal_of(const simulation::Participant& other) const;
  bool admits(const Member& other) const;

  const std::shared_ptr<Insides> insides = std::make_shared<Insides>();
  simulation::Participant participant;
};

// A reliable writer and a reader of it.
struct Stream {
  Stream(simulation::Participant& from, simulation::Participant& to,
         const std::string& topic = "pose", bool reliable = true);

  bool reader_matches() const;
  bool writer_matches() const;
  bool matches() const { return reader_matches() && writer_matches(); }
  std::size_t received() const;
  // Whether it arrives within a second.
  bool carries(std::size_t size = 100);

  simulation::Participant& sender;
  simulation::Participant& receiver;
  simulation::Writer& writer;
  simulation::Reader& reader;
};

}  // namespace gannet::testing
