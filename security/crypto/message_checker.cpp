#include "security/crypto/message_checker.hpp"

namespace gannet::security {
namespace {

constexpr std::size_t largest_checked = 65'535;

bool names(Bytes body, std::size_t place, const core::GuidPrefix& prefix) noexcept {
  return body.size() >= place + prefix.size() &&
         std::memcmp(&body[place], prefix.data(), prefix.size()) == 0;
}

bool meets(const Key& key, ProtectionKind kind) noexcept {
  return encrypts(key.algorithm()) || !encrypts(kind);
}

}  // namespace

// Nothing grows as it is opened, so neither buffer can overflow.
MessageChecker::MessageChecker(Keyring& keyring, Channel channel)
    : keyring_(keyring),
      channel_(channel),
      unwrapped_(largest_checked),
      message_(largest_checked) {}

MessageChecker::Result MessageChecker::check(Bytes datagram) noexcept {
  if (datagram.size() <= core::message_header_size || datagram.size() > largest_checked) return {};
  const Reclaimer::Pin pin(keyring_.reclaimer, static_cast<std::size_t>(channel_));
  const Bytes header = datagram.first(core::message_header_size);
  std::memcpy(source_.data(), header.last(source_.size()).data(), source_.size());
  peer_ = keyring_.peers.find({source_});
  passed_ = refused_ = false;
  next_ = std::ranges::copy(header, message_.data()).out;

  const Bytes submessages = datagram.subspan(core::message_header_size);
  wrapped_ = submessages[0] == std::byte{prefix_kind(Layer::message)};
  if (const std::optional<Bytes> plain = wrapped_ ? unwrap(submessages) : submessages)
    take_all(*plain);
  return {passed_ ? Bytes(message_.data(), next_) : Bytes(), refused_};
}

// A key may yet come, or be meant for others who listen at the same multicast address.
const RemoteKey* MessageChecker::key_of(const Envelope& envelope) noexcept {
  return keyring_.remote_keys.find({source_, core::EntityId{envelope.key_id}});
}

bool MessageChecker::is_for_us(const RemoteKey& key, const Envelope& envelope) noexcept {
  return std::ranges::any_of(
      key.receivers, [&](const auto& receiver) { return ciphers_.is_for(*receiver, envelope); });
}

bool MessageChecker::is_fresh(Freshness* freshness, const Envelope& envelope) const noexcept {
  if (freshness == nullptr) return true;
  const std::uint64_t count = envelope.count();
  return count >= freshness->least &&
         freshness->windows[static_cast<std::size_t>(channel_)].admit(count);
}

std::optional<Bytes> MessageChecker::unwrap(Bytes submessages) noexcept {
  const std::optional<Envelope> envelope = parse_envelope(Layer::message, submessages);
  const RemoteKey* const key = envelope ? key_of(*envelope) : nullptr;
  if (envelope && key == nullptr) return std::nullopt;
  std::optional<Bytes> content;
  if (key != nullptr && key->owner == core::EntityId::participant &&
      meets(*key->key, keyring_.messages) &&
      (!authenticates_origin(keyring_.messages) || is_for_us(*key, *envelope))) {
    content = ciphers_.open(*key->key, *envelope, unwrapped_.data());
  }
  refused_ = !content;
  return content && is_fresh(key->freshness.get(), *envelope) ? content : std::nullopt;
}

void MessageChecker::take_all(Bytes submessages) noexcept {
  bool for_us = true;
  while (!submessages.empty()) {
    if (submessages[0] == std::byte{prefix_kind(Layer::submessage)}) {
      const std::optional<Envelope> envelope = parse_envelope(Layer::submessage, submessages);
      if (!envelope) break;
      if (for_us) take_protected(*envelope);
      submessages = submessages.subspan(envelope->size);
      continue;
    }
    const std::optional<RawSubmessage> submessage = take_submessage(submessages);
    if (!submessage) break;
    if (submessage->is(core::SubmessageKind::info_destination)) {
      for_us = names(submessage->body, 0, keyring_.self) || names(submessage->body, 0, {});
    } else if (submessage->is(core::SubmessageKind::info_source)) {
      if (!names(submessage->body, 8, source_)) break;  // its keys are the header's participant's
      next_ = std::ranges::copy(submessage->whole(), next_).out;
    } else if (submessage->is(core::SubmessageKind::info_timestamp)) {
      next_ = std::ranges::copy(submessage->whole(), next_).out;
    } else if (for_us) {
      take(*submessage, {});
    }
  }
}

void MessageChecker::take_protected(const Envelope& envelope) noexcept {
  Proof proof{.key = key_of(envelope), .by_exchange_key = envelope.key_id == 0};
  const Key* key = proof.key != nullptr ? proof.key->key.get() : nullptr;
  Freshness* freshness = proof.key != nullptr ? proof.key->freshness.get() : nullptr;
  if (proof.by_exchange_key && peer_ != nullptr && peer_->exchange != nullptr) {
    // Both sides have this key, so one of our own messages could be sent back to us.
    if (peer_->exchange->has_used(envelope.count())) return;
    key = peer_->exchange.get();
    freshness = peer_->freshness.get();
  }
  if (key == nullptr) return;
  std::optional<Bytes> content = ciphers_.open(*key, envelope, next_);
  const std::optional<RawSubmessage> submessage =
      content ? take_submessage(*content) : std::nullopt;
  refused_ = refused_ || !submessage;
  if (!submessage || !is_fresh(freshness, envelope)) return;
  proof.for_us = proof.key != nullptr && is_for_us(*proof.key, envelope);
  take(*submessage, proof);
}

void MessageChecker::take(const RawSubmessage& submessage, const Proof& proof) noexcept {
  const std::optional<Parties> parties = parties_of(submessage);
  if (!parties) return;
  if (const std::optional<Protection> protection = judge(*parties, proof))
    put(submessage, parties->sender, protection->payload);
}

std::optional<Protection> MessageChecker::judge(const Parties& parties,
                                                const Proof& proof) noexcept {
  const bool builtin = core::is_builtin(parties.writer);
  // A recorded message must not pass once more by the other port, which has its own windows.
  if (peer_ != nullptr && peer_->vendor == core::Vendor::gannet &&
      builtin != (channel_ == Channel::discovery)) {
    return std::nullopt;
  }
  Protection protection;
  bool passes = true;
  if (const Traffic traffic = traffic_of(parties.writer); traffic != Traffic::other) {
    passes = traffic != Traffic::key_exchange || proof.by_exchange_key;
  } else {
    const Protection* const rule = keyring_.remote_rules.find({source_, parties.sender});
    if (!builtin && rule == nullptr) return std::nullopt;
    protection = builtin ? keyring_.builtin_protection(parties.writer) : *rule;
    // Cyclone DDS never wraps the plain built-in topics. Discovery takes nothing protected by them.
    const bool excused = builtin && !core::builtin::is_secure(parties.writer) && peer_ != nullptr &&
                         peer_->vendor == core::Vendor::cyclone;
    passes = (wrapped_ || excused || !protects(keyring_.messages)) &&
             (!protects(protection.frame) ||
              (proof.key != nullptr && proof.key->owner == parties.sender &&
               meets(*proof.key->key, protection.frame) &&
               (proof.for_us || !authenticates_origin(protection.frame))));
  }
  refused_ = refused_ || !passes;
  return passes ? std::optional(protection) : std::nullopt;
}

// The submessage may lie at `next_` already.
void MessageChecker::put(const RawSubmessage& submessage, core::EntityId sender,
                         ProtectionKind payload_protection) noexcept {
  std::byte* const body = next_ + core::submessage_header_size;
  std::size_t size = submessage.body.size();
  if (body != submessage.body.data()) std::memcpy(body, submessage.body.data(), size);
  const RawSubmessage copy{submessage.kind, submessage.flags, {body, size}};
  const std::optional<Bytes> payload = protects(payload_protection) ? payload_of(copy) : Bytes();
  if (!payload) return;
  if (!payload->empty()) {
    std::optional<Envelope> envelope = parse_envelope(Layer::payload, *payload);
    const RemoteKey* const key = envelope ? key_of(*envelope) : nullptr;
    if (envelope && key == nullptr && peer_ != nullptr) return;
    std::optional<Bytes> content;
    if (key != nullptr && key->owner == sender && meets(*key->key, payload_protection)) {
      content = ciphers_.open(*key->key, *envelope, body + (envelope->content.data() - body));
      // A signed payload has no length, and Fast DDS pads after the tag.
      for (int padding = 1;
           padding < 4 && !content && !encrypts(envelope->algorithm) && !envelope->content.empty();
           ++padding) {
        envelope->content = envelope->content.first(envelope->content.size() - 1);
        --envelope->tag;
        content = ciphers_.open(*key->key, *envelope, nullptr);
      }
    }
    refused_ = refused_ || !content;
    if (!content || !is_fresh(key->freshness.get(), *envelope)) return;
    size -= payload->size();
    std::memmove(body + size, content->data(), content->size());
    size += content->size();
  }
  core::ByteCursor out(next_);
  put_header_like(out, submessage, size);
  next_ = body + size;
  passed_ = true;
}

}  // namespace gannet::security
