// Makes this participant's keys, says which go to whom, and puts them and the peers' into the
// keyring (DDS Security 9.8.10, 10.5.2).
#pragma once

#include <map>
#include <set>

#include "security/crypto/keyring.hpp"
#include "security/session/handshake.hpp"

namespace gannet::security {

// A participant has its keys as the endpoint `EntityId::participant`, and is its own peer.
class KeyExchange {
 public:
  // `most_pairs` bounds the pairs of endpoints that peers can make it remember.
  KeyExchange(Keyring& keyring, std::size_t most_pairs);

  void add_own(core::EntityId entity, const Protection& protection);
  void remove_own(core::EntityId entity);
  void add_peer(const core::GuidPrefix& peer, const Agreement& agreement, core::Vendor vendor);
  void remove_peer(const core::GuidPrefix& peer);
  void remove_remote(const core::Guid& remote);

  // What the remote endpoint is to be sent, unless it has been since `end_match`.
  std::optional<GenericMessage> offer(core::EntityId local, const core::Guid& remote);
  // Returns whether it had been.
  bool end_match(core::EntityId local, const core::Guid& remote);
  // The same for all of a peer. Returns those that had been, the participant's first.
  std::vector<std::pair<core::EntityId, core::Guid>> end_matches_with(const core::GuidPrefix& peer);
  bool has_keys(core::EntityId local, const core::Guid& remote) const;

  enum class Taken { nothing, first_keys, keys_again, over_limit };
  // Sets the two ends that the message names.
  Taken take(const core::GuidPrefix& peer, const GenericMessage& message, core::EntityId& local,
             core::Guid& remote);

 private:
  struct Own {
    Protection protection;
    std::optional<MasterKey> frame;
    std::optional<MasterKey> payload;
    OwnKeys keys;
  };
  struct Pair {
    bool offered = false;
    bool heard = false;
    std::optional<MasterKey> given;  // with origin authentication: our key with its receiver's half
  };
  struct Remote {
    std::vector<MasterKey> masters;  // without the receivers' halves
    std::vector<RemoteKey> keys;
    std::map<core::EntityId, std::shared_ptr<const Key>> receivers;
    std::set<core::EntityId> locals;  // with which it has a pair
  };
  using Pairs = std::map<std::pair<core::EntityId, core::Guid>, Pair>;

  MasterKey generate(ProtectionKind kind);
  Pair& pair_of(core::EntityId local, const core::Guid& remote);
  void erase_pair(core::EntityId local, const core::Guid& remote);
  const MasterKey* first_given(core::EntityId local, const core::GuidPrefix& peer) const;
  void publish_receiver(core::EntityId local, const core::GuidPrefix& peer);
  void install(const core::Guid& owner, Remote& remote, const std::vector<MasterKey>& masters,
               const std::vector<Token>& tokens);
  void publish(const core::Guid& owner, Remote& remote);
  core::Vendor vendor_of(const core::GuidPrefix& peer) const noexcept;

  Keyring& keyring_;
  const std::size_t most_pairs_;
  std::uint32_t last_id_ = 0;
  std::map<core::EntityId, Own> own_;
  Pairs pairs_;
  std::map<core::Guid, Remote> remotes_;
};

}  // namespace gannet::security
