#include "security/crypto/message_protector.hpp"

namespace gannet::security {
namespace {

constexpr std::size_t info_source_size = 4 + core::message_header_size;
constexpr std::size_t largest_protected = 65'507;  // that UDP can carry
constexpr std::size_t protected_room = 2 * largest_protected;
constexpr std::size_t most_filling = 256;

std::size_t growth(Layer layer, ProtectionKind kind) noexcept {
  if (!protects(kind)) return 0;
  return head_size(layer, encrypts(kind)) + tail_size(layer, authenticates_origin(kind));
}

std::size_t head_for(Layer layer, const SendingKey* key) noexcept {
  return key != nullptr ? head_size(layer, encrypts(key->algorithm())) : 0;
}

std::size_t tail_for(Layer layer, const SendingKey* key, const Key* receiver) noexcept {
  return key != nullptr ? tail_size(layer, receiver != nullptr) : 0;
}

bool same_bytes(Bytes one, Bytes other) noexcept {
  return one.size() == other.size() &&
         (one.data() == other.data() || std::memcmp(one.data(), other.data(), one.size()) == 0);
}

}  // namespace

std::size_t protection_overhead(const DomainRule& rule) noexcept {
  std::size_t inner = std::max({growth(Layer::submessage, ProtectionKind::encrypt),
                                growth(Layer::submessage, rule.discovery_protection),
                                growth(Layer::submessage, rule.liveliness_protection)});
  for (const TopicRule& topic : rule.topic_rules) {
    inner = std::max(inner, growth(Layer::submessage, topic.metadata_protection) +
                                growth(Layer::payload, topic.data_protection));
  }
  if (!protects(rule.rtps_protection)) return inner;
  return inner + growth(Layer::message, rule.rtps_protection) + info_source_size;
}

MessageProtector::MessageProtector(Keyring& keyring, Remainder& remainder, std::size_t reader,
                                   std::size_t overhead)
    : keyring_(keyring),
      remainder_(remainder),
      reader_(reader),
      overhead_(overhead),
      joined_(std::make_unique_for_overwrite<std::byte[]>(core::max_datagram_size)),
      bytes_(std::make_unique_for_overwrite<std::byte[]>(protected_room)) {}

std::size_t MessageProtector::send(std::span<const core::Datagram> datagrams,
                                   std::size_t least_path, core::DatagramSender& sender,
                                   std::atomic<std::uint64_t>& failures) noexcept {
  if (!remainder_.drain(sender)) return 0;
  const Reclaimer::Pin pin(keyring_.reclaimer, reader_);
  sender_ = &sender;
  begun_ = nullptr;
  refused_ = datagrams.data() + datagrams.size();
  full_ = false;
  entry_ = next_ = bytes_.get();
  for (const core::Datagram& datagram : datagrams) {
    original_ = &datagram;
    Bytes rest = flatten(datagram);
    const std::size_t segment = datagram.segment_size != 0 ? datagram.segment_size : rest.size();
    largest_ = std::min(std::max(segment + overhead_, least_path), core::max_datagram_size);
    while (!rest.empty() && original_ < refused_) {
      const Bytes message = rest.first(std::min(segment, rest.size()));
      add_message(message);
      rest = rest.subspan(message.size());
    }
    end_entry();
    if (full_) break;
  }
  flush();
  if (failures_ != 0) failures.fetch_add(std::exchange(failures_, 0), std::memory_order_relaxed);
  return static_cast<std::size_t>(refused_ - datagrams.data());
}

Bytes MessageProtector::flatten(const core::Datagram& datagram) noexcept {
  if (datagram.parts.size() == 1) return datagram.parts.front();
  std::size_t size = 0;
  for (const Bytes part : datagram.parts) {
    if (size + part.size() > core::max_datagram_size) {
      ++failures_;
      return {};
    }
    std::ranges::copy(part, joined_.get() + size);
    size += part.size();
  }
  return {joined_.get(), size};
}

void MessageProtector::add_message(Bytes message) noexcept {
  if (message.size() < core::message_header_size) return;
  header_ = message.first(core::message_header_size);
  Bytes rest = message.subspan(core::message_header_size);
  Bytes destination;
  Bytes timestamp;
  while (const auto submessage = take_submessage(rest)) {
    if (submessage->kind == prefix_kind(Layer::submessage) ||
        submessage->kind == prefix_kind(Layer::message)) {
      return pass_on(message);
    }
    if (const auto parties = parties_of(*submessage)) {
      add(*submessage, *parties, destination, timestamp);
    } else if (submessage->is(core::SubmessageKind::info_timestamp)) {
      timestamp = submessage->body.empty() ? Bytes() : submessage->whole();
    } else if (submessage->is(core::SubmessageKind::info_destination)) {
      destination = submessage->whole();
    } else if (submessage->is(core::SubmessageKind::pad) && original_->segment_size == 0 &&
               datagram_ != nullptr && make_room(address_, submessage->whole().size())) {
      next_ = std::ranges::copy(submessage->whole(), next_).out;  // it measures the path
    }
  }
}

// It is protected already.
void MessageProtector::pass_on(Bytes message) noexcept {
  end_entry();
  flush();
  next_ = std::ranges::copy(message, next_).out;
  segment_ = message.size();
  end_entry();
}

// Nothing if it needs a key that is not there: its peer or its endpoint has gone.
std::optional<MessageProtector::Seal> MessageProtector::seal_for(
    core::EntityId sender, const Address& address) const noexcept {
  core::GuidPrefix peer{};
  if (!address.destination.empty()) {
    std::memcpy(peer.data(), address.destination.last(peer.size()).data(), peer.size());
  }
  if (address.traffic == Traffic::key_exchange) {
    const PeerKeys* const keys = keyring_.peers.find({peer});
    return keys != nullptr ? std::optional(Seal{keys->exchange.get()}) : std::nullopt;
  }
  if (core::is_builtin(sender) && sender != core::EntityId::participant &&
      !core::builtin::is_secure(sender)) {
    return Seal{};
  }
  const OwnKeys* const keys = keyring_.own.find({keyring_.self, sender});
  if (keys == nullptr) return std::nullopt;
  Seal seal{.frame = keys->frame.get(), .payload = keys->payload.get()};
  if (!keys->authenticates_origin) return seal;
  const auto* const receiver = keyring_.receivers.find({peer, sender});
  if (receiver == nullptr) return std::nullopt;
  seal.receiver = receiver->get();
  return seal;
}

void MessageProtector::add(const RawSubmessage& submessage, const Parties& parties,
                           Bytes destination, Bytes timestamp) noexcept {
  const Address address{destination, traffic_of(parties.writer)};
  std::optional<Seal> seal = seal_for(parties.sender, address);
  if (!seal) return;
  const std::optional<Bytes> payload = seal->payload != nullptr ? payload_of(submessage) : Bytes();
  if (!payload) return;
  if (payload->empty()) seal->payload = nullptr;

  const std::size_t size = submessage.whole().size() + head_for(Layer::submessage, seal->frame) +
                           tail_for(Layer::submessage, seal->frame, seal->receiver) +
                           head_for(Layer::payload, seal->payload) +
                           tail_for(Layer::payload, seal->payload, nullptr);
  const std::size_t timestamp_room = !timestamp.empty()   ? timestamp.size()
                                     : timestamp_.empty() ? 0
                                                          : 4;
  if (!make_room(address, size + (submessage.is_data() ? timestamp_room : 0))) return;
  if (submessage.is_data() && !same_bytes(timestamp, timestamp_)) {
    core::ByteCursor out(next_);
    timestamp.empty() ? core::put_info_timestamp(out, core::no_timestamp) : out.bytes(timestamp);
    next_ = out.position();
    timestamp_ = timestamp;
  }
  if (put(submessage, *payload, *seal)) {
    next_ += size;
  } else {
    ++failures_;
  }
}

bool MessageProtector::put(const RawSubmessage& submessage, Bytes payload,
                           const Seal& seal) noexcept {
  Bytes content = submessage.whole();
  if (seal.payload != nullptr) {
    const Bytes ahead = submessage.body.first(submessage.body.size() - payload.size());
    const std::size_t body_size = submessage.body.size() + head_for(Layer::payload, seal.payload) +
                                  tail_size(Layer::payload, false);
    core::ByteCursor out(next_ + head_for(Layer::submessage, seal.frame));
    content = {out.position(), core::submessage_header_size + body_size};
    put_header_like(out, submessage, body_size);
    out.bytes(ahead);
    if (!ciphers_.seal(Layer::payload, *seal.payload, nullptr, payload, out.position()))
      return false;
  }
  if (seal.frame != nullptr)
    return ciphers_.seal(Layer::submessage, *seal.frame, seal.receiver, content, next_);
  if (seal.payload == nullptr) std::memcpy(next_, content.data(), content.size());
  return true;
}

// Leaves a datagram open that can take `size` more bytes.
bool MessageProtector::make_room(const Address& address, std::size_t size) noexcept {
  const bool continues = datagram_ != nullptr && address.traffic == address_.traffic &&
                         same_bytes(address.destination, address_.destination);
  const auto tail = [&] { return tail_for(Layer::message, wrapping_.frame, wrapping_.receiver); };
  const auto head = [&] {
    return core::message_header_size + address.destination.size() +
           (wrapping_.frame != nullptr
                ? head_for(Layer::message, wrapping_.frame) + info_source_size
                : 0);
  };
  if (continues) {
    const std::size_t used = static_cast<std::size_t>(next_ - datagram_) + tail();
    if (used + size <= (segment_ != 0 ? segment_ : largest_)) return true;
    const std::size_t segment = segment_ != 0 ? segment_ : used;
    const std::size_t with_next = static_cast<std::size_t>(datagram_ - entry_) + 2 * segment;
    const bool joins = head() + size + tail() <= segment && segment - used <= most_filling &&
                       with_next <= std::min(core::max_datagram_size, core::max_segments * segment);
    joins ? close_datagram(true) : end_entry();
  } else {
    end_entry();
    const auto wrapping =
        address.traffic == Traffic::other ? seal_for(core::EntityId::participant, address) : Seal{};
    if (!wrapping) return false;
    wrapping_ = *wrapping;
    address_ = address;
  }
  if (head() + size + tail() > largest_protected) {
    ++failures_;
    return false;
  }
  if (segment_ == 0 && (count_ == most_entries || next_ > &bytes_[largest_protected])) flush();

  datagram_ = next_;
  core::ByteCursor out(next_);
  out.bytes(header_);
  if (wrapping_.frame != nullptr) {
    out.claim(head_for(Layer::message, wrapping_.frame));
    core::put_submessage_header(out, core::SubmessageKind::info_source, 0, info_source_size);
    out.bytes(header_);  // the protocol's name lies in the unused word
  }
  out.bytes(address.destination);
  next_ = out.position();
  timestamp_ = {};
  return true;
}

void MessageProtector::close_datagram(bool pad) noexcept {
  if (datagram_ == nullptr) return;
  const std::size_t tail = tail_for(Layer::message, wrapping_.frame, wrapping_.receiver);
  if (const std::size_t used = static_cast<std::size_t>(next_ - datagram_) + tail;
      pad && used < segment_) {
    core::ByteCursor out(next_);
    core::put_pad(out, segment_ - used);
    next_ = out.position();
  }
  std::byte* const envelope = datagram_ + core::message_header_size;
  if (wrapping_.frame == nullptr ||
      ciphers_.seal(Layer::message, *wrapping_.frame, wrapping_.receiver,
                    {envelope + head_for(Layer::message, wrapping_.frame), next_}, envelope)) {
    next_ += tail;
  } else {
    ++failures_;
    next_ = datagram_;
  }
  if (segment_ == 0) segment_ = static_cast<std::size_t>(next_ - datagram_);
  datagram_ = nullptr;
}

void MessageProtector::end_entry() noexcept {
  close_datagram(false);
  if (next_ == entry_) return;
  parts_[count_] = {entry_, next_};
  originals_[count_] = original_;
  core::Datagram& entry = entries_[count_] = *original_;
  entry.parts = {&parts_[count_], 1};
  entry.segment_size = parts_[count_].size() > segment_ ? static_cast<std::uint16_t>(segment_) : 0;
  ++count_;
  entry_ = next_;
  segment_ = 0;
}

void MessageProtector::flush() noexcept {
  const std::size_t sent = count_ != 0 && !full_ ? sender_->send({entries_.data(), count_}) : 0;
  if (sent != 0) begun_ = originals_[sent - 1];
  if (sent < count_) {
    full_ = true;
    std::size_t end = sent;
    while (end < count_ && originals_[end] == begun_) ++end;
    const bool kept = end != sent && remainder_.keep({&entries_[sent], end - sent});
    refused_ = std::min(refused_, originals_[sent] + (kept ? 1 : 0));
  }
  count_ = 0;
  entry_ = next_ = bytes_.get();
}

}  // namespace gannet::security
