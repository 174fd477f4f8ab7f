// Leads the handshake with each peer: who begins, what is repeated, and how much of it all may
// happen. The lower GUID begins (DDS Security 10.3.3).
#pragma once

#include <map>

#include "security/session/handshake.hpp"
#include "security/session/stateless_channel.hpp"

namespace gannet::security {

class Authenticator {
 public:
  class Owner {
   public:
    virtual WallTime wall_time() const noexcept = 0;
    virtual void agreed(const core::GuidPrefix& peer, Agreement agreement, core::Instant now) = 0;
    // Anybody can ask for another handshake in a peer's name. True once the peer, asked under the
    // keys of the last, has not answered.
    virtual bool has_forgotten_us(const core::GuidPrefix& peer, core::Instant now) = 0;
    // The handshake goes on, since what failed may have been forged.
    virtual void failed(const core::GuidPrefix& peer, const std::string& cause,
                        core::Instant now) = 0;

   protected:
    ~Owner() = default;
  };

  Authenticator(core::DiscoveryContext& context, const Enclave& enclave, Owner& owner)
      : context_(context), enclave_(enclave), owner_(owner), channel_(context) {}

  // `peer` lasts until `forget`.
  void meet(const core::Peer& peer, core::Instant now);
  void forget(const core::GuidPrefix& peer);
  void receive(const core::Submessage& submessage, core::Instant now);
  // Tells a Gannet why it is refused, for its log.
  void explain(const core::GuidPrefix& peer, const std::string& cause, core::Instant now);

  void on_timer(core::Instant now);
  core::Instant next_deadline() const noexcept { return repeats_.next(); }

 private:
  struct Attempt {
    const core::Peer* peer = nullptr;
    std::optional<Handshake> handshake;
    Octets sent;  // the last message
    core::Instant said_at{};
    std::vector<Octets> farewell;  // in place of a handshake that the peer has given up
    core::Duration pause{};
    bool agreed = false;
    bool is_renewal = false;
  };

  bool initiates(const core::GuidPrefix& peer) const noexcept {
    return context_.self.prefix < peer;
  }
  Handshake::Own own(bool withheld) const;
  void take(Attempt& attempt, const GenericMessage& message, core::Instant now);
  bool begin_anew(Attempt& attempt, core::Instant now);
  void repeat(Attempt& attempt, core::Instant now);
  bool may_compute(const Attempt& attempt, core::Instant now);
  void say(Attempt& attempt, const MessageIdentity& related, core::Instant now);
  void send(const Attempt& attempt, Bytes body);
  Octets message_to(const Attempt& attempt, std::string_view class_id, const Token& token,
                    const MessageIdentity& related);

  core::DiscoveryContext& context_;
  const Enclave& enclave_;
  Owner& owner_;
  StatelessChannel channel_;
  std::map<core::GuidPrefix, Attempt> attempts_;
  core::Schedule<core::GuidPrefix> repeats_;
  std::int64_t messages_ = 0;
  // A step takes up to a millisecond, so established peers keep most of the discovery thread.
  core::RateLimit steps_{256, std::chrono::milliseconds(4)};
  // A forged announcement must not aim much at its locator.
  core::RateLimit repetitions_{512, std::chrono::milliseconds(4)};
};

}  // namespace gannet::security
