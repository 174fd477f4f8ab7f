// The passphrases of a domain, and the keys that follow from them (DDS Security 10.5.2.1.3).
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "security/cipher.hpp"

namespace gannet::security {

struct Passphrase {
  std::uint32_t id = 0;
  std::string text;
};

// One on each line that is not blank, as `ID:TEXT`, or as the text alone for the id 0. Throws
// std::invalid_argument, which names `source` and quotes nothing.
std::vector<Passphrase> parse_passphrases(std::string_view text, const std::string& source);

// The CryptoTransformIdentifier: a key's revision, its algorithm and its id.
using TransformId = std::array<std::byte, 8>;

struct KeyMaterial {
  Digest salt{};
  Digest key{};

  // `session` is the four bytes of its id (10.5.3.3.3).
  Digest session_key(Bytes session) const;
};

// Constant once made, so any thread may use it.
class SharedSecret {
 public:
  // The first passphrase protects what is sent, and any may protect what comes.
  SharedSecret(std::vector<Passphrase> passphrases, std::uint32_t domain,
               const std::string& domain_tag);

  const TransformId& own_id() const noexcept { return ids_.front(); }
  bool is_of_domain(const TransformId& id) const noexcept;
  // Of the sender of an RTPS header. Nothing if no passphrase has the id.
  std::optional<KeyMaterial> key_material(const TransformId& id, Bytes header) const;
  // What only a holder of each passphrase can say of the statement.
  std::vector<Digest> proofs(const std::string& statement) const;

 private:
  std::vector<Passphrase> passphrases_;
  std::vector<TransformId> ids_;
};

}  // namespace gannet::security
