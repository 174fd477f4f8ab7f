#include "core/discovery/rendezvous.hpp"

#include <algorithm>

#include "core/base/log.hpp"
#include "core/discovery/builtin_topic.hpp"
#include "core/discovery/record_codec.hpp"

namespace gannet::core {

using namespace std::chrono_literals;

void Rendezvous::receive(Bytes datagram, const Locator& source, Instant now) {
  std::optional<Submessage> announcement;
  parse_message(datagram, {}, [&](const Submessage& submessage) {
    if (submessage.writer == builtin::participants.writer &&
        submessage.kind == SubmessageKind::data) {
      announcement = submessage;
    }
  });
  Data data;
  if (!announcement || !decode(*announcement, data) || !data.understood) return;
  // A guest speaks for itself, and from one address. Otherwise two rendezvous could echo for ever.
  const auto known = guests_.find(announcement->source);
  if (known != guests_.end() && !known->second.locator.same_address(source)) return;

  if (data.header.kind == ChangeKind::alive) {
    ParticipantRecord record{.vendor = announcement->vendor, .domain = domain_};
    if (decode_record({data.body, data.header.encapsulation}, record, limits_.locators) &&
        record.prefix == announcement->source && !record.discovery_unicast.empty()) {
      take_announcement(record, data.header.sequence, datagram, source, now);
    }
  } else if (known != guests_.end() && data.header.kind != ChangeKind::marker) {
    pass_on(known->second, datagram, false);
    drop(announcement->source);
  }
  limit_log_.report(now);
}

void Rendezvous::take_announcement(const ParticipantRecord& record, SequenceNumber sequence,
                                   Bytes datagram, const Locator& source, Instant now) {
  const Guid guid{record.prefix, EntityId::participant};
  const auto known = guests_.find(record.prefix);
  const bool is_new = known == guests_.end();
  const bool changed = is_new || sequence > known->second.sequence;
  const std::size_t bytes =
      held_bytes_ + datagram.size() - (is_new ? 0 : known->second.announcement.size());
  if (is_new && guests_.size() >= limits_.participants)
    return limit_log_.note(Limit::participants, guid);
  if (bytes > limits_.record_bytes) return limit_log_.note(Limit::discovery_bytes, guid);
  if (changed && !newcomers_.admit(now)) return limit_log_.note(Limit::stranger_rate, guid);
  if (is_new) log(LogLevel::info, participant_name(record.prefix) + " has joined");

  Guest& guest = guests_[record.prefix];
  leases_.set(record.prefix, now + std::clamp<Duration>(record.lease, 1s, 5min));
  guest.announcement.assign(datagram.begin(), datagram.end());
  held_bytes_ = bytes;
  guest.domain = record.domain;
  guest.domain_tag = record.domain_tag;
  guest.sequence = std::max(guest.sequence, sequence);
  // Only to where it came from, so that no announcement aims the others' at a third party.
  const auto own = std::ranges::find_if(
      record.discovery_unicast, [&](const Locator& each) { return each.same_address(source); });
  guest.locator = source;
  guest.locator.port =
      (own != record.discovery_unicast.end() ? *own : record.discovery_unicast[0]).port;
  if (!changed && now < guest.next_round) return;

  // What is stored may be of the dead, whose leases it would renew. So only a newcomer gets that.
  pass_on(guest, datagram, guest.rounds < 2);
  const Duration crowded = domain_spacing * std::ssize(guests_) * std::ssize(guests_);
  guest.next_round = now + std::max<Duration>(40ms * (1 << guest.rounds), crowded);
  guest.rounds = std::min(guest.rounds + 1, 7);
}

void Rendezvous::pass_on(const Guest& guest, Bytes datagram, bool both_ways) {
  for (const auto& [prefix, other] : guests_) {
    if (&other == &guest || other.domain != guest.domain || other.domain_tag != guest.domain_tag)
      continue;
    send(other, datagram);
    if (both_ways) send(guest, other.announcement);
  }
}

void Rendezvous::send(const Guest& guest, Bytes datagram) noexcept {
  const Datagram one{.destination = guest.locator, .parts = {&datagram, 1}, .speculative = true};
  sender_.send({&one, 1});
}

void Rendezvous::on_timer(Instant now) {
  while (const auto prefix = leases_.pop_due(now)) drop(*prefix);
}

void Rendezvous::drop(const GuidPrefix& prefix) {
  log(LogLevel::info, participant_name(prefix) + " has left");
  leases_.set(prefix, never);
  held_bytes_ -= guests_.extract(prefix).mapped().announcement.size();
}

}  // namespace gannet::core
