#include "security/shared_secret.hpp"

#include <algorithm>
#include <charconv>
#include <stdexcept>

#include "core/base/text.hpp"

namespace gannet::security {
namespace {

constexpr std::size_t max_passphrases = 16;
constexpr std::size_t max_passphrase_length = 512;
constexpr std::byte aes_256_gcm{4};

std::vector<std::byte> joined(std::initializer_list<Bytes> parts) {
  std::vector<std::byte> whole;
  for (const Bytes part : parts) std::ranges::copy(part, std::back_inserter(whole));
  return whole;
}

Passphrase parse_passphrase(std::string_view line, const std::string& place) {
  const auto refuse = [&](const char* cause) { throw std::invalid_argument(place + ": " + cause); };
  Passphrase passphrase;
  const auto [end, error] = std::from_chars(line.begin(), line.end(), passphrase.id);
  if (end != line.begin() && end != line.end() && *end == ':') {
    if (error != std::errc{}) refuse("the id before the colon is above 4294967295");
    line = core::trimmed({end + 1, line.end()});
  } else {
    passphrase.id = 0;
  }
  if ((passphrase.id & 0xff) == 0xff) refuse("an id whose lowest byte is 255 is reserved");
  if (line.empty()) refuse("the passphrase is empty");
  if (line.size() > max_passphrase_length) refuse("the passphrase has more than 512 characters");
  if (std::ranges::any_of(line,
                          [](unsigned char letter) { return letter < ' ' || letter > '~'; })) {
    refuse("a passphrase must be printable ASCII, as from `openssl rand -base64 32`");
  }
  passphrase.text = line;
  return passphrase;
}

}  // namespace

std::vector<Passphrase> parse_passphrases(std::string_view text, const std::string& source) {
  std::vector<Passphrase> passphrases;
  for (int number = 1; !text.empty(); ++number) {
    const std::size_t end = std::min(text.find_first_of("\r\n"), text.size());
    const std::string_view line = core::trimmed(text.substr(0, end));
    text.remove_prefix(std::min(end + 1, text.size()));
    if (line.empty()) continue;
    const std::string place = source + ":" + std::to_string(number);
    Passphrase passphrase = parse_passphrase(line, place);
    if (std::ranges::count(passphrases, passphrase.id, &Passphrase::id) != 0) {
      throw std::invalid_argument(place + ": each passphrase needs an id of its own, as in 2:TEXT");
    }
    if (passphrases.size() == max_passphrases) {
      throw std::invalid_argument(place + ": more than the limit of 16 passphrases");
    }
    passphrases.push_back(std::move(passphrase));
  }
  if (passphrases.empty()) throw std::invalid_argument(source + ": there is no passphrase in it");
  return passphrases;
}

Digest KeyMaterial::session_key(Bytes session) const {
  return hmac_sha256(key, joined({bytes_of("SessionKey"), salt, session}));
}

SharedSecret::SharedSecret(std::vector<Passphrase> passphrases, std::uint32_t domain,
                           const std::string& domain_tag)
    : passphrases_(std::move(passphrases)) {
  const Digest place =
      sha256(bytes_of("DomainId=" + std::to_string(domain) + ";DomainTag=" + domain_tag));
  for (const Passphrase& passphrase : passphrases_) {
    const auto part = [&](int shift) { return static_cast<std::byte>(passphrase.id >> shift); };
    ids_.push_back(
        {part(24), part(16), part(8), aes_256_gcm, place[0], place[1], place[2], part(0)});
  }
}

bool SharedSecret::is_of_domain(const TransformId& id) const noexcept {
  return std::equal(&id[4], &id[7], &own_id()[4]);
}

std::optional<KeyMaterial> SharedSecret::key_material(const TransformId& id, Bytes header) const {
  const auto known = std::ranges::find(ids_, id);
  if (known == ids_.end()) return std::nullopt;
  const Bytes passphrase = bytes_of(passphrases_[known - ids_.begin()].text);
  const auto derive = [&](std::string_view purpose, std::string_view label) {
    return hmac_sha256(
        hmac_sha256(joined({bytes_of(purpose), Bytes(id).last(4), header}), passphrase),
        bytes_of(label));
  };
  return KeyMaterial{derive("PSK-SALT", "master salt derivation\x01"),
                     derive("PSK-SKEY", "master sender key derivation\x01")};
}

std::vector<Digest> SharedSecret::proofs(const std::string& statement) const {
  std::vector<Digest> all;
  all.reserve(passphrases_.size());
  for (const Passphrase& passphrase : passphrases_) {
    all.push_back(hmac_sha256(hmac_sha256(bytes_of("Gannet proof"), bytes_of(passphrase.text)),
                              bytes_of(statement)));
  }
  return all;
}

}  // namespace gannet::security
