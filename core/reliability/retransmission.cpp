// The part of a Transmission that sends again what a reader has asked for.
#include <algorithm>

#include "core/reliability/transmission.hpp"

namespace gannet::core {

void Transmission::request(ReaderProxy& reader, const NumberSet& missing) noexcept {
  reader.repairs.expire(reader.has_below, now_, reader.round_trip.estimate(),
                        reader.window.drained());
  const SequenceNumber end = std::min(missing.end(), reader.cursor.sequence);
  SequenceNumber first = missing.next_member(reader.first_available(stream_.backlog));
  while (first < end) {
    SequenceNumber run_end = std::min(missing.next_absent(first), end);
    // A reader that lacks the history lacks all of it, not just what one request can name.
    if (run_end == missing.base + NumberSet::capacity)
      run_end = std::max(run_end, reader.matched_at);
    request(reader, Repairs::Range{{first}, {run_end}});
    first = missing.next_member(run_end);
  }
}

void Transmission::request(ReaderProxy& reader, const NackFragment& nack) noexcept {
  reader.repairs.expire(reader.has_below, now_, reader.round_trip.estimate(),
                        reader.window.drained());
  const auto position = [&](std::int64_t number) {
    return std::min(Position{nack.sequence, static_cast<std::uint32_t>(number - 1)}, reader.cursor);
  };
  const NumberSet& missing = nack.missing;
  for (std::int64_t first = missing.next_member(1); first != missing.end();) {
    const std::int64_t end = missing.next_absent(first);
    request(reader, Repairs::Range{position(first), position(end)});
    first = missing.next_member(end);
  }
}

void Transmission::request(ReaderProxy& reader, const Repairs::Range& range) noexcept {
  reader.repairs.request(range, [&](Repairs::Range added) {
    added.from = std::max(added.from, Position{reader.matched_at});  // a history was never sent
    if (added.from < added.to) reader.note_loss(size_of(reader, added), now_);
  });
}

// Roughly, on the wire.
std::int64_t Transmission::size_of(const ReaderProxy& reader,
                                   const Repairs::Range& range) const noexcept {
  constexpr std::int64_t beside_body = 60;
  const auto datagram = static_cast<std::int64_t>(reader.max_datagram);
  std::int64_t bytes = 0;
  for (const Change* change = reader.first_from(stream_.backlog, range.from.sequence);
       change != nullptr && Position{change->header.sequence} < range.to;
       change = reader.first_from(stream_.backlog, change->header.sequence + 1)) {
    const SequenceNumber sequence = change->header.sequence;
    const std::int64_t size = change->header.size + beside_body;
    const std::int64_t begin = sequence == range.from.sequence ? range.from.fragment * datagram : 0;
    const std::int64_t end = sequence == range.to.sequence ? range.to.fragment * datagram : size;
    bytes += std::clamp<std::int64_t>(end - begin, 0, size);
  }
  return bytes;
}

bool Transmission::repair(ReaderProxy& reader) noexcept {
  if (!reader.repairs.any_waiting()) return true;
  open(reader, false, {reader.repair_credit, allowance_of(reader)});
  const std::int64_t cost_before = outbox_.cost();
  const std::int64_t sent_before = reader.window.sent();
  bool stopped = false;
  while (!stopped && reader.repairs.any_waiting()) {
    const Repairs::Range range = reader.repairs.first_waiting();
    const Position reached = resend(reader, range);
    reader.repairs.mark_sent(reached, now_, sent_before);
    stopped = reached < range.to;
  }
  const std::int64_t cost = outbox_.cost() - cost_before;
  reader.window.charge(cost);
  reader.repair_credit -= cost;
  const bool has_credit = reader.repair_credit > 0;
  if (!has_credit) reader.run_out_of_credit(now_);
  if (cost != 0) reader.note_repair();
  close(reader, false, has_credit && reader.repairs.any_waiting());
  return !reader.repairs.any_waiting();
}

Position Transmission::resend(ReaderProxy& reader, const Repairs::Range& range) noexcept {
  const Backlog& backlog = stream_.backlog;
  const auto number_of = [&](const Change* change) {
    return change != nullptr ? change->header.sequence : max_sequence;
  };
  Position at = std::max(range.from, Position{reader.has_below});
  while (at < range.to && outbox_.cost() < cost_limit_) {
    const SequenceNumber sequence = at.sequence;
    const Change* change =
        reader.first_from(backlog, std::max(sequence, reader.first_available(backlog)));
    SequenceNumber next =
        std::max(std::min(number_of(change), reader.cursor.sequence), sequence + 1);
    if (number_of(change) != sequence) {
      put_gap(sequence, next, false);
    } else if (sequence == reader.cursor.sequence || reader.wants(*change)) {
      at = resend(form_of(reader, *change), at, range.to);
      if (at.sequence == sequence) return at;
    } else {
      for (; next < range.to.sequence; ++next) {
        change = reader.first_from(backlog, next);
        if (number_of(change) != next || reader.wants(*change)) break;
      }
      put_gap(sequence, next, true);
    }
    at = {next};
  }
  return at;
}

// It may go whole by now, if the path has changed.
Position Transmission::resend(const Form& form, Position from, Position to) noexcept {
  for (; from.fragment < form.fragments || form.fragments == 0; ++from.fragment) {
    if (from >= to || outbox_.cost() >= cost_limit_ || !is_allowed(form)) return from;
    put(form, from.fragment);
    ++stream_.statistics.repairs;
    if (form.fragments == 0) break;
  }
  return {from.sequence + 1};
}

}  // namespace gannet::core
