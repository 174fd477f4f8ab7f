// One attempt at the PKI-DH handshake (DDS Security 10.3.2, 10.3.3). A step that throws Refusal
// changes nothing, so a forged message does not spoil the genuine one.
#pragma once

#include "security/identity/key_agreement.hpp"
#include "security/session/enclave.hpp"
#include "security/session/generic_message.hpp"

namespace gannet::security {

// Cyclone DDS refuses the name of version 1.2.
inline constexpr std::string_view identity_class = "DDS:Auth:PKI-DH:1.0";

enum class HandshakeStep { request, reply, final, unknown };
HandshakeStep step_of(const Token& token) noexcept;

// What both sides have once it has succeeded.
struct Agreement {
  Credentials credentials;  // the peer's: its certificate has been checked, its permissions not
  Octets record;            // its announcement, in big-endian parameters
  Digest secret{};
  Octets first_challenge;
  Octets second_challenge;
};

class Handshake {
 public:
  // The permissions name topics, and a handshake is in clear. So they may be `withheld`.
  struct Own {
    const Enclave& enclave;
    Octets record;
    bool withheld = false;
  };

  static Handshake initiate(const Own& own);
  static Handshake respond(const Own& own, const Token& request, const core::GuidPrefix& peer,
                           WallTime now);

  // What this side has last said.
  const Token& token() const noexcept { return token_; }
  // Whether `token` answers this one already.
  bool has_answered(const Token& token) const noexcept;

  // The initiator's, which also makes the final token.
  Agreement take_reply(const Enclave& enclave, const Token& reply, const core::GuidPrefix& peer,
                       WallTime now);
  // The responder's.
  Agreement take_final(const Token& final) const;
  // What that would return, which only the initiator's word stands for so far.
  const std::optional<Agreement>& unproved() const noexcept { return unproved_; }

 private:
  // What a side has contributed to the signatures.
  struct Side {
    Digest hash{};
    Octets challenge;
    Octets public_key;
  };

  Handshake(const Own& own, HandshakeStep step, std::string_view agreement, const Token* request);
  static Side side_of(const Token& token, char number);
  static Octets statement(const Side& signer, char number, const Side& other);
  void add_sides(Token& token) const;

  KeyAgreement keys_;
  Token token_;
  Side first_;
  Side second_;
  std::optional<Agreement> unproved_;  // the responder's
};

}  // namespace gannet::security
