// What the handshake and the key exchange say to each other (DDS Security 7.3.3, 7.3.6).
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "core/base/guid.hpp"
#include "security/cipher.hpp"
#include "xtypes/support/payload.hpp"

namespace gannet::security {

using Octets = std::vector<std::byte>;

inline std::string_view text_of(Bytes bytes) noexcept {
  return {reinterpret_cast<const char*>(bytes.data()), bytes.size()};
}

struct BinaryProperty {
  std::string name;
  Octets value;
};

// The built-in plug-ins use only its binary properties.
struct Token {
  std::string class_id;
  std::vector<BinaryProperty> properties;

  void add(std::string_view name, Bytes value) {
    properties.push_back({std::string(name), {value.begin(), value.end()}});
  }
  // Empty if it is absent.
  Bytes find(std::string_view name) const noexcept;
};

struct MessageIdentity {
  core::Guid source;
  std::int64_t sequence = 0;
};

struct GenericMessage {
  MessageIdentity identity;
  MessageIdentity related;
  core::GuidPrefix destination{};
  core::Guid destination_endpoint;
  core::Guid source_endpoint;
  std::string class_id;
  std::vector<Token> tokens;
};

inline constexpr xtypes::Encapsulation message_encapsulation = xtypes::Encapsulation::cdr_little;

Octets encode(const GenericMessage& message);
std::optional<GenericMessage> decode_generic_message(const xtypes::Payload& payload);

// The big-endian sequence that a handshake hashes or signs (10.3.2.5).
Octets signed_form(const std::vector<BinaryProperty>& properties);

}  // namespace gannet::security
