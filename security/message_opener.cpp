#include "security/message_opener.hpp"

#include <algorithm>
#include <cstring>

#include "core/discovery/builtin_topic.hpp"
#include "core/wire/framing.hpp"
#include "security/sealed_layout.hpp"

namespace gannet::security {
namespace {

constexpr std::size_t max_udp_payload = 65'535;

bool is_submessage(Bytes place, std::byte kind, std::size_t size) noexcept {
  const auto stated = static_cast<std::uint16_t>(layout::get_big_endian(&place[2], 2));
  const bool little_endian = (place[1] & std::byte{1}) != std::byte{};
  return place[0] == kind && (little_endian ? __builtin_bswap16(stated) : stated) == size;
}

// Nothing unless it has the layout.
std::optional<std::size_t> content_size_of(Bytes datagram) noexcept {
  if (datagram.size() < layout::content + layout::postfix_size || datagram.size() > max_udp_payload)
    return std::nullopt;
  const std::size_t size = layout::get_big_endian(&datagram[layout::content_size], 4);
  const bool fits =
      datagram.size() == layout::content + core::padded(size) + layout::postfix_size &&
      layout::begins_sealed(datagram) &&
      is_submessage(datagram.subspan(layout::prefix), layout::prefix_kind,
                    layout::body - layout::transform_id) &&
      is_submessage(datagram.subspan(layout::body), layout::body_kind, 4 + core::padded(size)) &&
      is_submessage(datagram.last(layout::postfix_size), layout::postfix_kind,
                    layout::postfix_size - 4);
  return fits ? std::optional(size) : std::nullopt;
}

template <class Value>
Value read_at(Bytes datagram, std::size_t place) noexcept {
  Value value;
  std::memcpy(&value, &datagram[place], sizeof value);
  return value;
}

struct Contents {
  int submessages = 0;
  int of_announcer = 0;
};

Contents contents_for(const core::GuidPrefix& receiver, Bytes message) noexcept {
  Contents contents;
  core::parse_message(message, receiver, [&](const core::Submessage& submessage) {
    ++contents.submessages;
    if (submessage.writer == core::builtin::participants.writer) ++contents.of_announcer;
  });
  return contents;
}

}  // namespace

std::optional<std::uint64_t> RecentSenders::since(const core::GuidPrefix& sender) {
  const std::scoped_lock lock(mutex_);
  const auto known = counters_.find(sender);
  return known == counters_.end() ? std::nullopt : std::optional(known->second);
}

void RecentSenders::note(const core::GuidPrefix& sender, std::uint64_t counter) {
  const std::scoped_lock lock(mutex_);
  if (!counters_.emplace(sender, counter).second) return;
  oldest_first_.push_back(sender);
  if (oldest_first_.size() <= limit_) return;
  counters_.erase(oldest_first_.front());
  oldest_first_.pop_front();
}

MessageOpener::MessageOpener(const SharedSecret& secret, const core::GuidPrefix& self,
                             RecentSenders& recent, std::size_t limit)
    : secret_(secret), self_(self), recent_(recent), limit_(limit), message_(max_udp_payload) {}

MessageOpener::Result MessageOpener::open(Bytes datagram) noexcept try {
  const std::optional<std::size_t> size = content_size_of(datagram);
  return size ? open_checked(datagram, *size) : Result{Opening::unprotected};
} catch (const std::exception&) {
  return {Opening::stale};  // without memory it cannot be remembered
}

MessageOpener::Result MessageOpener::open_checked(Bytes datagram, std::size_t size) {
  const Bytes header = datagram.first(layout::header_size);
  const auto prefix = read_at<core::GuidPrefix>(datagram, layout::sender);
  KeyName key_name;
  std::ranges::copy(datagram.subspan(layout::transform_id, layout::counter - layout::transform_id),
                    std::ranges::copy(header, key_name.begin()).out);

  // Nothing is remembered of a message before it has proved genuine.
  const auto place = places_.find(prefix);
  Sender* sender = place != places_.end() ? &*place->second : nullptr;
  Digest key;
  if (sender != nullptr && sender->key_name == key_name) {
    key = sender->key;
  } else {
    const auto id = read_at<TransformId>(datagram, layout::transform_id);
    if (!secret_.is_of_domain(id)) return {Opening::other_domain};
    const std::optional<KeyMaterial> material = secret_.key_material(id, header);
    if (!material) return {Opening::other_secret};
    key = material->session_key(datagram.subspan(layout::session, 4));
  }
  if (cipher_key_name_ != key_name) {
    cipher_key_name_.reset();
    if (!cipher_.use_key(key)) return {Opening::other_secret};
    cipher_key_name_ = key_name;
  }
  const Gcm::Message sealed{&datagram[layout::session], header,
                            datagram.subspan(layout::content, size),
                            message_.data() + layout::header_size};
  if (!cipher_.decrypt(sealed, &datagram.last(layout::postfix_size)[4]))
    return {Opening::other_secret};
  std::ranges::copy(header, message_.begin());
  const Bytes message(message_.data(), layout::header_size + size);

  if (sender == nullptr) sender = &add_sender(prefix);
  const std::uint64_t counter = layout::get_big_endian(&datagram[layout::counter], 8);
  if (!sender->window.admit(counter)) return {Opening::stale};
  sender->key_name = key_name;
  sender->key = key;
  if (place != places_.end()) senders_.splice(senders_.end(), senders_, place->second);
  if (!is_recent(*sender, counter, message)) return {Opening::stale};
  return {Opening::opened, message};
}

MessageOpener::Sender& MessageOpener::add_sender(const core::GuidPrefix& prefix) {
  if (senders_.size() >= limit_) {
    places_.erase(senders_.front().prefix);
    senders_.pop_front();
  }
  Senders added(1);
  added.front().prefix = prefix;
  if (prefix == self_) added.front().recent_since = 0;
  places_.emplace(prefix, added.begin());
  senders_.splice(senders_.end(), added);
  return senders_.back();
}

bool MessageOpener::is_recent(Sender& sender, std::uint64_t counter, Bytes message) {
  if (!sender.recent_since) sender.recent_since = recent_.since(sender.prefix);
  if (sender.recent_since && counter >= *sender.recent_since) [[likely]]
    return true;

  core::GuidPrefix another = self_;
  another.back() ^= 1U;
  const Contents contents = contents_for(self_, message);
  if (contents.submessages > contents_for(another, message).submessages) {
    recent_.note(sender.prefix, counter);
    sender.recent_since = counter;
    return true;
  }
  return contents.submessages == contents.of_announcer;
}

}  // namespace gannet::security
