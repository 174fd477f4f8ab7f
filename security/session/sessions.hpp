// Takes each peer from its announcement, through the handshake and its permissions, to its keys,
// and expels it when its certificate or its grant no longer holds.
#pragma once

#include "security/session/authenticator.hpp"
#include "security/session/key_channel.hpp"
#include "security/session/key_exchange.hpp"

namespace gannet::security {

class Sessions final : private Authenticator::Owner {
 public:
  // Beyond this, the peer that has been waiting longest for its handshake is dropped.
  static constexpr std::size_t most_pending = 1024;

  Sessions(core::DiscoveryContext& context, core::GuardEvents& events, Enclave& enclave,
           EnclaveHost& host, Keyring& keyring);

  // As in core::Guard.
  void meet(const core::Peer& peer, core::Instant now);
  void forget(const core::GuidPrefix& peer);
  bool receive(const core::Submessage& submessage, core::Instant now);
  void ask(const core::Peer& peer, const core::Locator& locator, core::Instant now);
  core::BuiltinTopic* topic_with(const core::GuidPrefix& peer);
  bool is_settled() const noexcept { return hopeful_ == 0; }
  void send_new(core::Instant now);
  void on_timer(core::Instant now);
  core::Instant next_deadline() const noexcept;

  // Sends the local endpoint's keys, if they are due.
  void offer_keys(core::EntityId local, const core::Guid& remote);
  KeyExchange& keys() noexcept { return keys_; }
  // Null unless the peer has been admitted.
  const Agreement* agreement_with(const core::GuidPrefix& peer) const;
  // Why this participant's own certificate or grant no longer holds, or empty.
  const std::string& lapse() const noexcept { return lapse_; }
  std::vector<std::pair<core::GuidPrefix, std::string>> refusals(core::Instant now) const;

 private:
  struct Session {
    const core::Peer* peer = nullptr;
    std::optional<Agreement> agreement;
    core::ParticipantRecord proved;  // until it is admitted
    std::unique_ptr<KeyChannel> channel;
    core::Instant doubted_since = core::never;  // that it still knows this participant
    bool admitted = false;
    bool hopeful = false;
    std::string refusal;
  };

  WallTime wall_time() const noexcept override { return host_.wall_time(); }
  void agreed(const core::GuidPrefix& peer, Agreement agreement, core::Instant now) override;
  bool has_forgotten_us(const core::GuidPrefix& peer, core::Instant now) override;
  void failed(const core::GuidPrefix& peer, const std::string& cause, core::Instant now) override;

  core::ParticipantRecord record_in(const Session& session, const xtypes::Payload& payload) const;
  void renew(Session& session, Agreement agreement, core::Instant now);
  void send_credentials(Session& session, core::Instant now);
  void admit(Session& session, std::size_t record_size, core::Instant now);
  void take_arrivals(Session& session, core::Instant now);
  void take_credentials(Session& session, const GenericMessage& message, core::Instant now);
  void take_keys(const core::GuidPrefix& peer, const GenericMessage& message, core::Instant now);
  void set_hopeful(Session& session, bool hopeful) noexcept;
  void plan(const Session& session);
  void review(core::Instant now);
  bool reread_revocations(core::Instant now);

  core::DiscoveryContext& context_;
  core::GuardEvents& events_;
  Enclave& enclave_;
  EnclaveHost& host_;
  KeyExchange keys_;
  Authenticator authenticator_;
  std::map<core::GuidPrefix, Session> sessions_;
  std::size_t hopeful_ = 0;
  core::Schedule<core::GuidPrefix> pending_;    // when each is given up
  core::Schedule<core::GuidPrefix> channels_;   // when each has work
  core::Schedule<core::GuidPrefix> questions_;  // when each is asked for a sign of life
  core::Instant next_review_{};
  std::string lapse_;
  std::set<std::string> warned_;  // a refused peer keeps coming back
};

}  // namespace gannet::security
