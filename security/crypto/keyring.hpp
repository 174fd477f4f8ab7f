// The keys and rules by which a participant's datagrams are protected and checked. Discovery fills
// it, under the participant's lock, and the data path reads it without one.
#pragma once

#include "core/discovery/builtin_ids.hpp"
#include "security/access/governance.hpp"
#include "security/crypto/key.hpp"
#include "security/crypto/shared_table.hpp"
#include "security/replay_window.hpp"

namespace gannet::security {

// A participant has its messages' protection as `frame`, and an endpoint its submessages'.
struct Protection {
  ProtectionKind frame = ProtectionKind::none;
  ProtectionKind payload = ProtectionKind::none;
};

struct OwnKeys {
  std::shared_ptr<const SendingKey> frame;  // each is null where nothing is protected
  std::shared_ptr<const SendingKey> payload;
  bool authenticates_origin = false;
};

// Which counts of a Gannet's key have come.
struct Freshness {
  std::uint64_t least = 0;              // the earlier ones are from before the key was given to us
  std::array<ReplayWindow, 2> windows;  // each channel's receiving thread owns one
};

struct RemoteKey {
  std::shared_ptr<const Key> key;
  core::EntityId owner = core::EntityId::unknown;
  std::vector<std::shared_ptr<const Key>> receivers;  // of each local endpoint that was given one
  std::shared_ptr<Freshness> freshness;               // null for other vendors' and inner layers
};

// An authenticated participant.
struct PeerKeys {
  std::shared_ptr<const SendingKey> exchange;  // both send with it (10.5.2.1.2)
  std::shared_ptr<Freshness> freshness;
  core::Vendor vendor = core::Vendor::other;
};

struct Keyring {
  Keyring(const core::GuidPrefix& own_prefix, const DomainRule& rule) noexcept
      : self(own_prefix),
        messages(rule.rtps_protection),
        discovery(rule.discovery_protection),
        liveliness(rule.liveliness_protection) {}

  // Of a built-in topic, by either of its endpoints. The key exchange has a protection of its own.
  Protection builtin_protection(core::EntityId entity) const noexcept {
    if (!core::builtin::is_secure(entity)) return {};
    const bool is_liveliness = entity == core::builtin::secure_messages.writer ||
                               entity == core::builtin::secure_messages.reader;
    return {is_liveliness ? liveliness : discovery};
  }

  const core::GuidPrefix self;
  const ProtectionKind messages;
  const ProtectionKind discovery;
  const ProtectionKind liveliness;

  Reclaimer reclaimer;
  SharedTable<OwnKeys> own{reclaimer};  // by the GUID of an endpoint or the participant
  // By a peer's prefix and a local entity.
  SharedTable<std::shared_ptr<const Key>> receivers{reclaimer};
  SharedTable<PeerKeys> peers{reclaimer};           // by the prefix alone
  SharedTable<RemoteKey> remote_keys{reclaimer};    // by the prefix and the key's id
  SharedTable<Protection> remote_rules{reclaimer};  // by an application endpoint's GUID
};

// What lies outside the protection of messages, in messages of its own (7.5.7, 7.5.12).
enum class Traffic { announcement, handshake, key_exchange, other };

constexpr Traffic traffic_of(core::EntityId writer) noexcept {
  if (writer == core::builtin::participants.writer) return Traffic::announcement;
  if (writer == core::builtin::handshakes.writer) return Traffic::handshake;
  return writer == core::builtin::key_exchange.writer ? Traffic::key_exchange : Traffic::other;
}

}  // namespace gannet::security
