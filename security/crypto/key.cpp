#include "security/crypto/key.hpp"

#include <algorithm>

#include "core/wire/bytes.hpp"

namespace gannet::security {
namespace {

using KeyWords = std::array<std::uint64_t, 4>;

std::atomic<std::uint64_t> keys_made{0};

}  // namespace

std::vector<std::byte> encode(const MasterKey& key) {
  const std::size_t size = key_size(key.algorithm);
  std::vector<std::byte> bytes;
  core::ByteWriter out(bytes, std::endian::big);
  out.u32(static_cast<std::uint32_t>(key.algorithm));
  out.octets(Bytes(key.salt).first(size));
  out.u32(key.id);
  out.octets(Bytes(key.secret).first(size));
  out.u32(key.receiver_id);
  out.octets(Bytes(key.receiver_secret).first(key.receiver_id != 0 ? size : 0));
  return bytes;
}

std::optional<MasterKey> decode_master_key(Bytes bytes) noexcept {
  core::ByteReader in(bytes, std::endian::big);
  const std::uint32_t algorithm = in.u32() & 0xff;  // the other bytes are the key's revision
  if (!in.ok() || algorithm > static_cast<std::uint32_t>(Algorithm::gcm_256)) return std::nullopt;
  MasterKey key{.algorithm = static_cast<Algorithm>(algorithm)};
  if (key.algorithm == Algorithm::none) return key;
  const auto read = [&](Digest& digest) {
    const Bytes value = in.octets();
    if (value.size() != key_size(key.algorithm)) return in.fail();
    std::ranges::copy(value, digest.begin());
  };
  read(key.salt);
  key.id = in.u32();
  read(key.secret);
  key.receiver_id = in.u32();
  if (key.receiver_id != 0) read(key.receiver_secret);
  return in.ok() ? std::optional(key) : std::nullopt;
}

Key::Key(const MasterKey& master, Half half) noexcept
    : algorithm_(master.algorithm),
      half_(half),
      id_(half == Half::sender ? master.id : master.receiver_id),
      salt_(master.salt),
      secret_(half == Half::sender ? master.secret : master.receiver_secret),
      serial_(keys_made.fetch_add(1) + 1) {}

Digest Key::session_key(std::uint32_t session) const {
  const std::uint64_t version = version_.load();
  KeyWords words{};
  std::ranges::copy(words_, words.begin());
  if (session_.load() == session && version != 0 && version % 2 == 0 && version_.load() == version)
    return std::bit_cast<Digest>(words);

  const std::size_t size = key_size(algorithm_);
  std::array<std::byte, 64> text{};
  core::ByteCursor out(text.data(), std::endian::big);
  out.bytes(bytes_of(half_ == Half::sender ? "SessionKey" : "SessionReceiverKey"));
  out.bytes(Bytes(salt_).first(size));
  out.u32(session);
  return hmac_sha256(Bytes(secret_).first(size), {text.data(), out.position()});
}

void Key::remember(std::uint32_t session, const Digest& key) const noexcept {
  std::uint64_t version = version_.load();
  if ((version != 0 && session_.load() == session) || version % 2 != 0 ||
      !version_.compare_exchange_strong(version, version + 1)) {
    return;
  }
  session_.store(session);
  std::ranges::copy(std::bit_cast<KeyWords>(key), words_.begin());
  version_.store(version + 2);
}

SendingKey::SendingKey(const MasterKey& master, std::uint64_t first_count)
    : Key(master), first_count_(first_count), count_(first_count) {
  const auto session = static_cast<std::uint32_t>(first_count >> session_bits);
  remember(session, session_key(session));
}

}  // namespace gannet::security
