#include "security/session/certified_guard.hpp"

#include "security/session/attributes.hpp"
#include "security/session/sessions.hpp"

namespace gannet::security {
namespace {

class BuiltinPlugins final : public CertifiedGuard {
 public:
  BuiltinPlugins(const EnclaveDocuments& documents, std::uint32_t domain,
                 const std::string& domain_tag, const core::GuidPrefix& candidate,
                 std::unique_ptr<EnclaveHost> host)
      : host_(std::move(host)),
        enclave_(documents, domain, domain_tag, host_->wall_time()),
        keyring_(std::make_shared<Keyring>(enclave_.prefix_from(candidate), enclave_.rule())) {}

  const core::GuidPrefix& prefix() const noexcept override { return keyring_->self; }
  const DomainRule& rule() const noexcept override { return enclave_.rule(); }
  std::shared_ptr<Keyring> keyring() const noexcept override { return keyring_; }

  std::optional<Digest> proof(const core::GuidPrefix& peer,
                              const std::string& statement) const override {
    const Agreement* const agreement = sessions_->agreement_with(peer);
    if (agreement == nullptr) return std::nullopt;
    return hmac_sha256(agreement->secret, bytes_of("Gannet shared memory: " + statement));
  }
  std::vector<std::pair<core::GuidPrefix, std::string>> refusals(core::Instant now) const override {
    return sessions_->refusals(now);
  }

  void attach(core::DiscoveryContext& context, core::GuardEvents& events) override {
    sessions_.emplace(context, events, enclave_, *host_, *keyring_);
  }
  void describe(core::ParticipantRecord& self) const override {
    self.identity_class = identity_class;
    self.permissions_class = "DDS:Access:Permissions:1.0";
    self.security = attributes_of(rule());
    self.builtin_endpoints |= static_cast<std::uint32_t>(core::builtin::handshakes.both_bits() |
                                                         core::builtin::key_exchange.both_bits());
  }
  bool admits_as_it_is(const core::ParticipantRecord& stranger) const override {
    return rule().allow_unauthenticated && stranger.identity_class.empty();
  }

  void meet(const core::Peer& peer, core::Instant now) override { sessions_->meet(peer, now); }
  void forget(const core::GuidPrefix& peer) override { sessions_->forget(peer); }
  bool receive(const core::Submessage& submessage, core::Instant now) override {
    return sessions_->receive(submessage, now);
  }
  void ask(const core::Peer& peer, const core::Locator& locator, core::Instant now) override {
    sessions_->ask(peer, locator, now);
  }
  core::BuiltinTopic* topic_with(const core::GuidPrefix& peer) override {
    return sessions_->topic_with(peer);
  }
  bool is_settled() const noexcept override { return sessions_->is_settled(); }
  void send_new(core::Instant now) override { sessions_->send_new(now); }
  void on_timer(core::Instant now) override { sessions_->on_timer(now); }
  core::Instant next_deadline() const noexcept override { return sessions_->next_deadline(); }

  void vet(core::EndpointRecord& endpoint) const override {
    const bool is_own = endpoint.guid.prefix == prefix();
    const Agreement* const agreement = sessions_->agreement_with(endpoint.guid.prefix);
    const Credentials* const holder = is_own                 ? &enclave_.own()
                                      : agreement != nullptr ? &agreement->credentials
                                                             : nullptr;
    const TopicRule* const topic = rule().find_topic_rule(endpoint.topic);
    const core::SecurityInfo announced = std::exchange(
        endpoint.security, topic != nullptr ? attributes_of(*topic) : core::SecurityInfo{});
    // A datagram for many would need a code for each of them.
    if (authenticates_origin(rule().rtps_protection) ||
        (topic != nullptr && authenticates_origin(topic->metadata_protection))) {
      endpoint.multicast.clear();
    }
    std::string cause = is_own ? sessions_->lapse() : "";
    if (cause.empty()) cause = enclave_.objection(holder, endpoint);
    if (cause.empty() && !is_own && !agree(endpoint.security, announced))
      cause = "its governance protects the topic in another way";
    endpoint.objection = cause.empty()
                             ? cause
                             : std::string(endpoint.is_writer() ? "a writer" : "a reader") +
                                   " of '" + endpoint.topic + "' is not permitted: " + cause;
  }
  void add_endpoint(const core::EndpointRecord& endpoint) override {
    if (!endpoint.objection.empty()) return keyring_->remote_rules.erase(endpoint.guid);
    const TopicRule& topic = rule().topic_rule(endpoint.topic);
    const Protection protection{topic.metadata_protection, topic.data_protection};
    if (endpoint.guid.prefix == prefix())
      sessions_->keys().add_own(endpoint.guid.entity, protection);
    keyring_->remote_rules.put(endpoint.guid, protection);
  }
  void remove_endpoint(const core::Guid& endpoint) override {
    keyring_->remote_rules.erase(endpoint);
    sessions_->keys().remove_remote(endpoint);
    if (endpoint.prefix == prefix()) sessions_->keys().remove_own(endpoint.entity);
  }
  bool exchange_keys(core::EntityId local, const core::Guid& other) override {
    sessions_->offer_keys(local, other);
    return sessions_->keys().has_keys(local, other);
  }
  void end_match(core::EntityId local, const core::Guid& other) override {
    sessions_->keys().end_match(local, other);
  }

 private:
  const std::unique_ptr<EnclaveHost> host_;
  Enclave enclave_;
  const std::shared_ptr<Keyring> keyring_;
  std::optional<Sessions> sessions_;
};

}  // namespace

std::unique_ptr<CertifiedGuard> make_guard(const EnclaveDocuments& documents, std::uint32_t domain,
                                           const std::string& domain_tag,
                                           const core::GuidPrefix& candidate,
                                           std::unique_ptr<EnclaveHost> host) {
  return std::make_unique<BuiltinPlugins>(documents, domain, domain_tag, candidate,
                                          std::move(host));
}

}  // namespace gannet::security
