// Turns a datagram into a plain message that holds only what was protected as the governance
// demands, by the endpoint that it claims to be from (DDS Security 10.5.3.3.1).
#pragma once

#include "security/crypto/envelope.hpp"
#include "security/crypto/keyring.hpp"
#include "security/crypto/raw_submessage.hpp"

namespace gannet::security {

// One channel's receiving thread owns it.
class MessageChecker {
 public:
  enum class Channel { discovery, data };  // also its number with the keyring's reclaimer

  struct Result {
    Bytes message;         // valid until the next call; empty if nothing passed
    bool refused = false;  // a part was forged, changed or not protected enough
  };

  MessageChecker(Keyring& keyring, Channel channel);

  Result check(Bytes datagram) noexcept;

 private:
  // How a submessage came.
  struct Proof {
    const RemoteKey* key = nullptr;
    bool by_exchange_key = false;
    bool for_us = false;  // by origin authentication
  };

  std::optional<Bytes> unwrap(Bytes submessages) noexcept;
  void take_all(Bytes submessages) noexcept;
  void take_protected(const Envelope& envelope) noexcept;
  void take(const RawSubmessage& submessage, const Proof& proof) noexcept;
  // Nothing if the submessage may not pass.
  std::optional<Protection> judge(const Parties& parties, const Proof& proof) noexcept;
  void put(const RawSubmessage& submessage, core::EntityId sender,
           ProtectionKind payload_protection) noexcept;
  const RemoteKey* key_of(const Envelope& envelope) noexcept;
  bool is_for_us(const RemoteKey& key, const Envelope& envelope) noexcept;
  bool is_fresh(Freshness* freshness, const Envelope& envelope) const noexcept;

  Keyring& keyring_;
  const Channel channel_;
  Ciphers ciphers_;
  std::vector<std::byte> unwrapped_;
  std::vector<std::byte> message_;

  // Of the datagram.
  core::GuidPrefix source_{};
  const PeerKeys* peer_ = nullptr;
  bool wrapped_ = false;
  bool passed_ = false;
  bool refused_ = false;
  std::byte* next_ = nullptr;
};

}  // namespace gannet::security
