#include "tests/security/simulated/members.hpp"

#include "security/crypto/message_checker.hpp"
#include "security/crypto/message_protector.hpp"

namespace gannet::testing {
namespace {

class SimulatedFiles final : public EnclaveHost {
 public:
  SimulatedFiles(const simulation::Network& network, std::shared_ptr<Insides> insides)
      : network_(network), insides_(std::move(insides)) {}

  WallTime wall_time() const noexcept override {
    return year_2031 +
           std::chrono::floor<std::chrono::seconds>(network_.now() - simulation::Network().now());
  }
  std::optional<Document> changed_revocations() override {
    return std::exchange(insides_->revocations, {});
  }

 private:
  const simulation::Network& network_;
  const std::shared_ptr<Insides> insides_;
};

class ProtectingLayer final : public simulation::Layer {
 public:
  ProtectingLayer(const CertifiedGuard& guard, std::shared_ptr<Insides> insides, bool watched)
      : keyring_(guard.keyring()),
        overhead_(protection_overhead(guard.rule())),
        insides_(std::move(insides)),
        watched_(watched) {}

  std::size_t overhead() const noexcept override { return overhead_; }

  std::size_t send(std::span<const core::Datagram> datagrams,
                   core::DatagramSender& wire) noexcept override {
    if (!watched_) return protector_.send(datagrams, 1232, wire, insides_->failures);
    for (core::Datagram entry : datagrams) {
      Message all;
      for (const Bytes part : entry.parts) all.insert(all.end(), part.begin(), part.end());
      const std::size_t segment = entry.segment_size != 0 ? entry.segment_size : all.size();
      for (std::size_t start = 0; start < all.size(); start += segment) {
        const Bytes one = Bytes(all).subspan(start, std::min(segment, all.size() - start));
        insides_->plain.emplace_back(entry.destination, Message(one.begin(), one.end()));
      }
      if (insides_->rewrite) all = insides_->rewrite(all);
      const Bytes whole = all;
      entry.parts = {&whole, 1};
      protector_.send({&entry, 1}, 1232, wire, insides_->failures);
    }
    return datagrams.size();
  }

  Bytes open(Bytes datagram, std::uint32_t port) noexcept override {
    const auto [message, refused] = (port % 2 == 0 ? discovery_ : data_).check(datagram);
    insides_->refused += refused ? 1 : 0;
    return message;
  }

 private:
  const std::shared_ptr<Keyring> keyring_;
  const std::size_t overhead_;
  const std::shared_ptr<Insides> insides_;
  const bool watched_;
  Remainder remainder_;
  MessageProtector protector_{*keyring_, remainder_, 2, overhead_};
  MessageChecker discovery_{*keyring_, MessageChecker::Channel::discovery};
  MessageChecker data_{*keyring_, MessageChecker::Channel::data};
};

}  // namespace

Message with_replaced(Bytes message, Bytes from, Bytes to) {
  Message changed(message.begin(), message.end());
  for (auto place = changed.begin();
       (place = std::search(place, changed.end(), from.begin(), from.end())) != changed.end();) {
    place = std::ranges::copy(to, place).out;
  }
  return changed;
}

Authorities::Authorities(const std::string& governance_text)
    : governance(sign_document(permissions, governance_text)) {}

EnclaveDocuments Authorities::enclave(const std::string& name, const Rights& rights,
                                      WallTime certified_until, WallTime granted_until) const {
  const Credential own = issue(identity, named(name, certified_until));
  const std::string grant = permissions_xml("CN=" + name, rights, {year_2030, granted_until});
  return {.identity_authority = {"identity_ca.cert.pem", identity.certificate},
          .certificate = {"cert.pem", own.certificate},
          .private_key = {"key.pem", own.key},
          .permissions_authority = {"permissions_ca.cert.pem", permissions.certificate},
          .governance = {"governance.p7s", governance},
          .permissions = {"permissions.p7s", sign_document(permissions, grant)}};
}

Document Authorities::revoking(const EnclaveDocuments& revoked) const {
  const Certificate certificate(revoked.certificate.text);
  return {"crl.pem", revocation_list(identity, {&certificate, 1}, {year_2030, year_2060})};
}

simulation::Security security_of(const EnclaveDocuments& documents, simulation::Network& network,
                                 std::shared_ptr<Insides> insides) {
  const bool watched = insides != nullptr;
  if (!watched) insides = std::make_shared<Insides>();
  core::GuidPrefix candidate{};
  for (std::uint8_t& byte : candidate) byte = static_cast<std::uint8_t>(network.random.next());
  auto guard =
      make_guard(documents, 0, "", candidate, std::make_unique<SimulatedFiles>(network, insides));
  insides->guard = guard.get();
  auto layer = std::make_unique<ProtectingLayer>(*guard, insides, watched);
  return {insides->guard->prefix(), std::move(guard), std::move(layer)};
}

Member::Member(simulation::Network& network, const EnclaveDocuments& documents)
    : participant(network, 0, nullptr, security_of(documents, network, insides)) {}

std::string Member::refusal_of(const simulation::Participant& other) const {
  for (const auto& [peer, cause] : insides->guard->refusals(participant.network.now())) {
    if (peer == other.prefix) return cause;
  }
  return {};
}

bool Member::admits(const Member& other) const {
  return insides->guard->proof(other.participant.prefix, "").has_value();
}

Stream::Stream(simulation::Participant& from, simulation::Participant& to, const std::string& topic,
               bool reliable)
    : sender(from),
      receiver(to),
      writer(from.publish(topic, {})),
      reader(to.subscribe(topic, {.reliable = reliable}, false)) {}

bool Stream::reader_matches() const {
  return receiver.relations[reader.guid().entity][writer.guid()].matched;
}

bool Stream::writer_matches() const {
  return sender.relations[writer.guid().entity][reader.guid()].matched;
}

std::size_t Stream::received() const {
  std::size_t count = 0;
  for (const simulation::Inbox& inbox : reader.inboxes) {
    if (inbox.damaged != 0) throw std::logic_error("a sample is damaged");
    count += inbox.sequences.size();
  }
  return count;
}

bool Stream::carries(std::size_t size) {
  const std::size_t before = received();
  writer.write(size);
  return sender.network.run_until([&] { return received() > before; }, 1s);
}

}  // namespace gannet::testing
