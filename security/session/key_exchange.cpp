#include "security/session/key_exchange.hpp"

#include <algorithm>

#include "core/wire/bytes.hpp"
#include "security/identity/random.hpp"

namespace gannet::security {
namespace {

constexpr std::string_view crypto_class = "DDS:Crypto:AES_GCM_GMAC";
constexpr std::string_view material_property = "dds.cryp.keymat";
// Gannet's own, for its like: the key's next count.
constexpr std::string_view count_property = "gannet.count";

template <class Value>
Value random_value() {
  Value value{};
  random_bytes(std::as_writable_bytes(std::span(&value, 1)));
  return value;
}

bool is_reader(core::EntityId entity) noexcept {
  return core::EndpointRecord{.guid = {{}, entity}}.is_reader();
}

std::string_view class_of_keys(core::EntityId owner) noexcept {
  if (owner == core::EntityId::participant) return "dds.sec.participant_crypto_tokens";
  return is_reader(owner) ? "dds.sec.datareader_crypto_tokens" : "dds.sec.datawriter_crypto_tokens";
}

// 10.5.2.1.2.
Digest exchange_part(Bytes before, std::string_view cookie, Bytes after, const Digest& secret) {
  Octets text;
  core::ByteWriter out(text);
  for (const Bytes part : {before, bytes_of(cookie), after}) out.bytes(part);
  return hmac_sha256(sha256(text), secret);
}

std::shared_ptr<const SendingKey> sending_key(const std::optional<MasterKey>& master) {
  return master ? std::make_shared<const SendingKey>(*master, 1) : nullptr;
}

}  // namespace

// Fast DDS looks keys up across participants, so their ids should not all begin alike.
KeyExchange::KeyExchange(Keyring& keyring, std::size_t most_pairs)
    : keyring_(keyring), most_pairs_(most_pairs), last_id_(random_value<std::uint32_t>() >> 1) {
  keyring_.peers.put({keyring_.self}, {.vendor = core::Vendor::gannet});
}

MasterKey KeyExchange::generate(ProtectionKind kind) {
  return {.algorithm = encrypts(kind) ? Algorithm::gcm_256 : Algorithm::gmac_256,
          .salt = random_value<Digest>(),
          .id = ++last_id_,
          .secret = random_value<Digest>()};
}

core::Vendor KeyExchange::vendor_of(const core::GuidPrefix& peer) const noexcept {
  const PeerKeys* const keys = keyring_.peers.find({peer});
  return keys != nullptr ? keys->vendor : core::Vendor::other;
}

void KeyExchange::add_own(core::EntityId entity, const Protection& protection) {
  if (own_.contains(entity)) return;
  Own own{protection};
  if (protects(protection.frame)) own.frame = generate(protection.frame);
  if (protects(protection.payload)) own.payload = generate(protection.payload);
  own.keys = {sending_key(own.frame), sending_key(own.payload),
              authenticates_origin(protection.frame)};
  keyring_.own.put({keyring_.self, entity}, own.keys);
  own_.emplace(entity, std::move(own));
}

void KeyExchange::remove_own(core::EntityId entity) {
  for (auto pair = pairs_.lower_bound({entity, {}});
       pair != pairs_.end() && pair->first.first == entity;) {
    const core::Guid remote = (pair++)->first.second;
    erase_pair(entity, remote);
    Remote& known = remotes_.at(remote);
    known.locals.erase(entity);
    if (known.receivers.erase(entity) != 0) publish(remote, known);
    if (known.locals.empty()) remove_remote(remote);
  }
  own_.erase(entity);
  keyring_.own.erase({keyring_.self, entity});
}

void KeyExchange::add_peer(const core::GuidPrefix& peer, const Agreement& agreement,
                           core::Vendor vendor) {
  const Octets& first = agreement.first_challenge;
  const Octets& second = agreement.second_challenge;
  const MasterKey master{
      .algorithm = Algorithm::gcm_256,
      .salt = exchange_part(first, "keyexchange salt", second, agreement.secret),
      .secret = exchange_part(second, "key exchange key", first, agreement.secret)};
  keyring_.peers.put(
      {peer}, {std::make_shared<const SendingKey>(master, random_value<std::uint64_t>() >> 1),
               vendor == core::Vendor::gannet ? std::make_shared<Freshness>() : nullptr, vendor});
}

void KeyExchange::remove_peer(const core::GuidPrefix& peer) {
  for (auto remote = remotes_.lower_bound({peer});
       remote != remotes_.end() && remote->first.prefix == peer;) {
    remove_remote(core::Guid((remote++)->first));
  }
  keyring_.peers.erase({peer});
}

void KeyExchange::remove_remote(const core::Guid& remote) {
  const auto known = remotes_.extract(remote);
  if (known.empty()) return;
  for (const core::EntityId local : known.mapped().locals) erase_pair(local, remote);
  for (const MasterKey& master : known.mapped().masters)
    keyring_.remote_keys.erase({remote.prefix, core::EntityId{master.id}});
}

KeyExchange::Pair& KeyExchange::pair_of(core::EntityId local, const core::Guid& remote) {
  remotes_[remote].locals.insert(local);
  return pairs_[{local, remote}];
}

void KeyExchange::erase_pair(core::EntityId local, const core::Guid& remote) {
  const auto pair = pairs_.extract({local, remote});
  if (pair && pair.mapped().given) publish_receiver(local, remote.prefix);
}

const MasterKey* KeyExchange::first_given(core::EntityId local,
                                          const core::GuidPrefix& peer) const {
  for (auto pair = pairs_.lower_bound({local, {peer}});
       pair != pairs_.end() && pair->first.first == local && pair->first.second.prefix == peer;
       ++pair) {
    if (pair->second.given) return &*pair->second.given;
  }
  return nullptr;
}

// A participant accepts a submessage that has the code of any of its endpoints.
void KeyExchange::publish_receiver(core::EntityId local, const core::GuidPrefix& peer) {
  const MasterKey* const given = first_given(local, peer);
  if (given == nullptr) return keyring_.receivers.erase({peer, local});
  const auto* const current = keyring_.receivers.find({peer, local});
  if (current == nullptr || (*current)->id() != given->receiver_id)
    keyring_.receivers.put({peer, local}, std::make_shared<const Key>(*given, Key::Half::receiver));
}

std::optional<GenericMessage> KeyExchange::offer(core::EntityId local, const core::Guid& remote) {
  const Own& own = own_.at(local);
  const core::Vendor vendor = vendor_of(remote.prefix);
  // A reader has no payloads, but Fast DDS waits for its key all the same.
  const bool with_payload =
      own.payload && (!is_reader(local) || (!own.frame && vendor == core::Vendor::fast_dds));
  // Cyclone DDS completes a handshake only when it has a participant's key, even one without use.
  const bool as_formality =
      !own.frame && local == core::EntityId::participant && vendor == core::Vendor::cyclone;
  if (!own.frame && !with_payload && !as_formality) return std::nullopt;
  Pair& pair = pair_of(local, remote);
  if (std::exchange(pair.offered, true)) return std::nullopt;

  if (own.keys.authenticates_origin && !pair.given) {
    // Fast DDS checks only its first endpoint's code, and Cyclone DDS needs distinct ids.
    const MasterKey* const shared =
        vendor != core::Vendor::cyclone ? first_given(local, remote.prefix) : nullptr;
    MasterKey given = shared != nullptr ? *shared : *own.frame;
    if (shared == nullptr) {
      given.receiver_id = ++last_id_;
      given.receiver_secret = random_value<Digest>();
    }
    pair.given = given;
    publish_receiver(local, remote.prefix);
  }

  GenericMessage message{.destination = remote.prefix,
                         .class_id = std::string(class_of_keys(local))};
  if (local != core::EntityId::participant) {
    message.destination_endpoint = remote;
    message.source_endpoint = {keyring_.self, local};
  }
  const auto add = [&](const MasterKey& master, const SendingKey* key) {
    Token& token = message.tokens.emplace_back(Token{std::string(crypto_class)});
    token.add(material_property, encode(master));
    if (vendor != core::Vendor::gannet || key == nullptr) return;
    Octets count;
    core::ByteWriter(count, std::endian::big)
        .sequence(static_cast<std::int64_t>(key->next_count()));
    token.add(count_property, count);
  };
  if (own.frame) add(pair.given.value_or(*own.frame), own.keys.frame.get());
  if (with_payload) add(*own.payload, own.keys.payload.get());
  if (as_formality) add(generate(ProtectionKind::sign), nullptr);
  return message;
}

bool KeyExchange::end_match(core::EntityId local, const core::Guid& remote) {
  const auto pair = pairs_.find({local, remote});
  return pair != pairs_.end() && std::exchange(pair->second.offered, false);
}

std::vector<std::pair<core::EntityId, core::Guid>> KeyExchange::end_matches_with(
    const core::GuidPrefix& peer) {
  std::vector<std::pair<core::EntityId, core::Guid>> ended;
  for (auto remote = remotes_.lower_bound({peer});
       remote != remotes_.end() && remote->first.prefix == peer; ++remote) {
    for (const core::EntityId local : remote->second.locals) {
      if (!end_match(local, remote->first)) continue;
      ended.emplace(local == core::EntityId::participant ? ended.begin() : ended.end(), local,
                    remote->first);
    }
  }
  return ended;
}

bool KeyExchange::has_keys(core::EntityId local, const core::Guid& remote) const {
  const Protection& protection = own_.at(local).protection;
  if (!protects(protection.frame) && (!protects(protection.payload) || !is_reader(local)))
    return true;
  const auto pair = pairs_.find({local, remote});
  return pair != pairs_.end() && pair->second.heard;
}

KeyExchange::Taken KeyExchange::take(const core::GuidPrefix& peer, const GenericMessage& message,
                                     core::EntityId& local, core::Guid& remote) {
  const bool of_participant = message.class_id == class_of_keys(core::EntityId::participant);
  local = of_participant ? core::EntityId::participant : message.destination_endpoint.entity;
  remote = of_participant ? core::Guid{peer, local} : message.source_endpoint;
  if (remote.prefix != peer || message.class_id != class_of_keys(remote.entity) ||
      !own_.contains(local) || message.tokens.size() > 2) {
    return Taken::nothing;
  }
  if (pairs_.size() >= most_pairs_ && !pairs_.contains({local, remote})) return Taken::over_limit;

  std::vector<MasterKey> masters;
  std::shared_ptr<const Key> receiver;
  for (const Token& token : message.tokens) {
    const auto master = decode_master_key(token.find(material_property));
    if (token.class_id != crypto_class || !master) return Taken::nothing;
    if (master->algorithm == Algorithm::none || master->id == 0) continue;
    // One endpoint must not take over the key of another.
    const RemoteKey* const known = keyring_.remote_keys.find({peer, core::EntityId{master->id}});
    if (known != nullptr && known->owner != remote.entity) return Taken::nothing;
    if (master->receiver_id != 0 && masters.empty())
      receiver = std::make_shared<const Key>(*master, Key::Half::receiver);
    if (masters.empty() || masters.front().id != master->id)
      masters.push_back({master->algorithm, master->salt, master->id, master->secret});
  }

  const bool again = std::exchange(pair_of(local, remote).heard, true);
  Remote& known = remotes_.at(remote);
  const bool changed = masters != known.masters;
  if (changed) install(remote, known, masters, message.tokens);
  if (receiver != nullptr) known.receivers[local] = receiver;
  if (changed || receiver != nullptr) publish(remote, known);
  return again ? Taken::keys_again : Taken::first_keys;
}

void KeyExchange::install(const core::Guid& owner, Remote& remote,
                          const std::vector<MasterKey>& masters, const std::vector<Token>& tokens) {
  for (const MasterKey& old : std::exchange(remote.masters, masters))
    keyring_.remote_keys.erase({owner.prefix, core::EntityId{old.id}});
  remote.keys.clear();
  for (const MasterKey& master : masters)
    remote.keys.push_back({std::make_shared<const Key>(master), owner.entity});

  // Recordings are told apart at the outermost layer.
  const bool outermost =
      owner.entity == core::EntityId::participant || !protects(keyring_.messages);
  if (masters.empty() || !outermost || vendor_of(owner.prefix) != core::Vendor::gannet) return;
  const auto least =
      core::ByteReader(tokens.front().find(count_property), std::endian::big).sequence();
  remote.keys.front().freshness = std::make_shared<Freshness>();
  remote.keys.front().freshness->least = static_cast<std::uint64_t>(least);
}

void KeyExchange::publish(const core::Guid& owner, Remote& remote) {
  for (RemoteKey key : remote.keys) {
    for (const auto& [local, receiver] : remote.receivers) {
      // Endpoints of one participant are mostly given the same.
      if (key.receivers.empty() || key.receivers.back()->id() != receiver->id())
        key.receivers.push_back(receiver);
    }
    const core::Guid name{owner.prefix, core::EntityId{key.key->id()}};
    keyring_.remote_keys.put(name, std::move(key));
  }
}

}  // namespace gannet::security
