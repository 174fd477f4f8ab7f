// The keys of the built-in cryptographic plug-in (DDS Security 10.5.2, 10.5.3.3.3).
#pragma once

#include <atomic>
#include <optional>
#include <vector>

#include "security/cipher.hpp"

namespace gannet::security {

// The last byte of a CryptoTransformKind.
enum class Algorithm : std::uint8_t { none, gmac_128, gcm_128, gmac_256, gcm_256 };

constexpr bool encrypts(Algorithm algorithm) noexcept {
  return algorithm == Algorithm::gcm_128 || algorithm == Algorithm::gcm_256;
}
constexpr std::size_t key_size(Algorithm algorithm) noexcept {
  return algorithm >= Algorithm::gmac_256 ? 32 : 16;
}

// What a crypto token holds. Only the first `key_size` bytes of each digest count.
struct MasterKey {
  Algorithm algorithm = Algorithm::none;
  Digest salt{};
  std::uint32_t id = 0;
  Digest secret{};
  std::uint32_t receiver_id = 0;  // 0 without origin authentication
  Digest receiver_secret{};

  friend bool operator==(const MasterKey&, const MasterKey&) = default;
};

std::vector<std::byte> encode(const MasterKey& key);
std::optional<MasterKey> decode_master_key(Bytes bytes) noexcept;

// One half of a master key at work. Any thread may use it.
class Key {
 public:
  enum class Half { sender, receiver };

  explicit Key(const MasterKey& master, Half half = Half::sender) noexcept;

  Algorithm algorithm() const noexcept { return algorithm_; }
  std::uint32_t id() const noexcept { return id_; }
  // No other key of this process has had it.
  std::uint64_t serial() const noexcept { return serial_; }

  // Allocates, unless it is the one last remembered.
  Digest session_key(std::uint32_t session) const;
  void remember(std::uint32_t session, const Digest& key) const noexcept;

 private:
  const Algorithm algorithm_;
  const Half half_;
  const std::uint32_t id_;
  const Digest salt_;
  const Digest secret_;
  const std::uint64_t serial_;
  // A sequence lock that nobody waits for. The version is odd during a write, and 0 before any.
  mutable std::atomic<std::uint64_t> version_{0};
  mutable std::atomic<std::uint32_t> session_{0};
  mutable std::array<std::atomic<std::uint64_t>, 4> words_{};
};

// A key with which this participant sends. The counter makes each initialization vector.
class SendingKey : public Key {
 public:
  // So a session's key takes fewer bytes than TLS 1.3 allows one (RFC 8446 5.5).
  static constexpr int session_bits = 22;

  // Two parties that send with one key must start far apart.
  SendingKey(const MasterKey& master, std::uint64_t first_count);

  std::uint64_t take_count() const noexcept {
    return count_.fetch_add(1, std::memory_order_relaxed);
  }
  std::uint64_t next_count() const noexcept { return count_.load(std::memory_order_relaxed); }
  bool has_used(std::uint64_t count) const noexcept {
    return count >= first_count_ && count < next_count();
  }

 private:
  const std::uint64_t first_count_;
  mutable std::atomic<std::uint64_t> count_;
};

}  // namespace gannet::security
