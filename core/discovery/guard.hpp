// What discovery asks of DDS Security: who a peer is, what it may do, and the keys for talking to
// it. The datagrams themselves are protected and checked below discovery.
#pragma once

#include "core/discovery/context.hpp"

namespace gannet::core {

// Of an endpoint's `SecurityInfo::attributes` (DDS Security 7.3.8).
namespace endpoint_attribute {
inline constexpr std::uint32_t read_protected = 1U << 0;
inline constexpr std::uint32_t write_protected = 1U << 1;
inline constexpr std::uint32_t discovery_protected = 1U << 2;
inline constexpr std::uint32_t submessage_protected = 1U << 3;
inline constexpr std::uint32_t payload_protected = 1U << 4;
inline constexpr std::uint32_t key_protected = 1U << 5;
inline constexpr std::uint32_t liveliness_protected = 1U << 6;
}  // namespace endpoint_attribute

inline bool has_attribute(const EndpointRecord& endpoint, std::uint32_t attribute) noexcept {
  return (endpoint.security.attributes & attribute) != 0;
}

class BuiltinTopic;

class GuardEvents {
 public:
  // The record is one that the peer has vouched for.
  virtual void authenticated(ParticipantRecord record, std::size_t size, Instant now) = 0;
  virtual void keys_arrived(const Guid& remote, Instant now) = 0;
  // Only from `Guard::on_timer`. `Guard::forget` follows at once.
  virtual void expel(const GuidPrefix& peer, Instant now) = 0;

 protected:
  ~GuardEvents() = default;
};

class Guard {
 public:
  virtual ~Guard() = default;

  // The first call. Both outlive the guard.
  virtual void attach(DiscoveryContext& context, GuardEvents& events) = 0;
  // Adds the tokens and the attributes.
  virtual void describe(ParticipantRecord& self) const = 0;
  // Whether it may join without a handshake.
  virtual bool admits_as_it_is(const ParticipantRecord& stranger) const = 0;

  // A peer that is not `Standing::open` is new, or its record or path has changed.
  virtual void meet(const Peer& peer, Instant now) = 0;
  virtual void forget(const GuidPrefix& peer) = 0;
  // Of the handshake or the key exchange. Returns whether it proves that the sender lives.
  virtual bool receive(const Submessage& submessage, Instant now) = 0;
  // Asks an authenticated peer for such a proof.
  virtual void ask(const Peer& peer, const Locator& locator, Instant now) = 0;
  // The topic by which it does so, or null.
  virtual BuiltinTopic* topic_with(const GuidPrefix& peer) = 0;
  // Whether no handshake is under way that may yet succeed.
  virtual bool is_settled() const noexcept = 0;

  virtual void send_new(Instant now) = 0;
  virtual void on_timer(Instant now) = 0;
  virtual Instant next_deadline() const noexcept = 0;

  // Gives the record the `security` of its topic, and an `objection` if it is not permitted.
  virtual void vet(EndpointRecord& endpoint) const = 0;
  // A local or a remote one, after `vet`.
  virtual void add_endpoint(const EndpointRecord& endpoint) = 0;
  virtual void remove_endpoint(const Guid& endpoint) = 0;
  // Sends the local endpoint's keys, once for a match. Returns whether the other's have come.
  virtual bool exchange_keys(EntityId local, const Guid& other) = 0;
  virtual void end_match(EntityId local, const Guid& other) = 0;
};

// What anybody may hear of a participant with a certificate. The rest may name topics.
inline ParticipantRecord public_part(ParticipantRecord record) {
  record.properties.clear();
  record.ignored.clear();
  record.ignored_topics.clear();
  record.unanswered.clear();
  return record;
}

}  // namespace gannet::core
