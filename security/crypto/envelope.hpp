// What surrounds a protected message, submessage or payload (DDS Security 7.4.7, 10.5.3.3.4).
#pragma once

#include "security/crypto/key.hpp"

namespace gannet::security {

enum class Layer { message, submessage, payload };

inline constexpr std::uint8_t secure_body_kind = 0x30;
constexpr std::uint8_t prefix_kind(Layer layer) noexcept {
  return layer == Layer::message ? 0x33 : 0x31;
}

inline constexpr std::size_t crypto_header_size = 20;
inline constexpr std::size_t receiver_code_size = 4 + tag_size;

// The bytes ahead of the content, and those after it.
constexpr std::size_t head_size(Layer layer, bool encrypted) noexcept {
  const std::size_t framing = layer == Layer::payload ? 0 : 4;
  return framing + crypto_header_size + (encrypted ? framing + 4 : 0);
}
constexpr std::size_t tail_size(Layer layer, bool for_one_receiver) noexcept {
  return (layer == Layer::payload ? 0 : 4) + tag_size + 4 +
         (for_one_receiver ? receiver_code_size : 0);
}

// One that has come, and has not been checked. It points into its bytes.
struct Envelope {
  Algorithm algorithm = Algorithm::none;
  std::uint32_t key_id = 0;
  const std::byte* vector = nullptr;
  Bytes content;
  const std::byte* tag = nullptr;
  Bytes receiver_codes;
  std::size_t size = 0;  // of it all

  // Gannet counts in the vector's last eight bytes.
  std::uint64_t count() const noexcept;
};

// A payload's fills `bytes`. The others begin them.
std::optional<Envelope> parse_envelope(Layer layer, Bytes bytes) noexcept;

// Ciphers that are set up for the keys last used. One thread at a time owns it.
class Ciphers {
 public:
  // `content` is a multiple of four bytes, and lies where it belongs in the envelope or outside it.
  [[nodiscard]] bool seal(Layer layer, const SendingKey& key, const Key* receiver, Bytes content,
                          std::byte* envelope) noexcept;
  // Returns the content, which lies at `room` if it was encrypted.
  std::optional<Bytes> open(const Key& key, const Envelope& envelope, std::byte* room) noexcept;
  // Whether the sender made it for the holder of this key (10.5.3.3.2).
  bool is_for(const Key& receiver, const Envelope& envelope) noexcept;

 private:
  struct Slot {
    Gcm cipher;
    std::uint64_t serial = 0;
    std::uint32_t session = 0;
  };

  // `use` says whether it worked. Only then is a session's key remembered.
  template <class Use>
  bool with(const Key& key, const std::byte* vector, Use use) noexcept;

  std::array<Slot, 8> slots_;
  std::size_t next_slot_ = 0;
};

}  // namespace gannet::security
