// The asking half of WriterProxy.
//
// A hole that a Gannet's DATA reveals is reported at once, unless a request is open. Any other
// waits for the next heartbeat, which from a Gannet ends every segment batch, or else for a timer
// tick. The request is repeated on a timeout from the measured round trip.
#include <algorithm>

#include "core/reliability/writer_proxy.hpp"

namespace gannet::core {
namespace {

constexpr Duration first_greeting_interval = 50 * timer_tick;
constexpr int most_best_effort_greetings = 5;
constexpr int requests_before_backoff = 2;
constexpr std::size_t largest_answer = 1200;  // fits any path
// A report of progress and a full ACKNACK; and a full NACK_FRAG before them.
constexpr std::size_t room_for_progress = 32 + 60;
constexpr std::size_t room_for_one_more = 64 + room_for_progress;

}  // namespace

void WriterProxy::on_timer(Instant now) noexcept {
  if (!news_ || !synchronized_) fruitless_requests_ = std::min(fruitless_requests_ + 1, 64);
  if (!remote_.reliable && fruitless_requests_ >= most_best_effort_greetings)
    return stop_greeting();
  if (!synchronized_) return greet(now);
  starved_ = false;
  answer(now);
}

bool WriterProxy::misses_something() const noexcept {
  if (blocked_ || expected_ > frontier_.sequence) return false;
  if (expected_ < frontier_.sequence) return true;
  const Pending* const entry = pending_.front();
  const bool begun = entry != nullptr && entry->reassembly != nullptr;
  return (begun ? entry->reassembly->next_missing(0) : 0) < frontier_.fragment;
}

void WriterProxy::schedule(Instant now) noexcept {
  if (!remote_.reliable) return;
  if (!synchronized_) {
    // Changes are coming, so a heartbeat is overdue.
    if (news_) deadline_ = std::min(deadline_, now + first_greeting_interval);
  } else if (!misses_something() && !(news_ && blocked_)) {
    deadline_ = never;
    requested_at_ = never;
    news_ = false;
  } else if (news_) {
    deadline_ = std::min(deadline_, now + timer_tick);
  } else if (deadline_ == never) {
    // Twice the writer's own timeout, which usually comes first.
    const Duration wait = 2 * round_trip_.timeout(least_timeout(remote_.guid.entity));
    deadline_ = now + RoundTrip::back_off(wait, fruitless_requests_ - requests_before_backoff);
  }
}

void WriterProxy::greet(Instant now) noexcept {
  Outbox message(context_.sender, context_.options.guid.prefix);
  message.address(remote_.path.locator, largest_answer, &remote_.guid.prefix);
  // Only base 0 makes Fast DDS start over with a reader, and Cyclone takes it for malformed.
  const SequenceNumber base = remote_.vendor == Vendor::fast_dds ? 0 : 1;
  message.put(entities(), AckNack{{.base = base}, ++context_.request_count, false});
  message.send();
  news_ = false;
  deadline_ = now + RoundTrip::back_off(first_greeting_interval, fruitless_requests_);
}

// A best-effort reader goes on with what it has.
void WriterProxy::stop_greeting() noexcept {
  deadline_ = never;
  const bool waited = awaits_history();
  synchronized_ = true;
  if (waited && expected_ != remote_.resume_after + 1) count_from(expected_);  // some came in order
  if (!waited || pending_.empty()) return;
  count_from(pending_.front()->first);
  gone_below_ = std::max(gone_below_, pending_.back()->first);
  deliver();
}

void WriterProxy::answer(Instant now) noexcept {
  const std::size_t size = std::clamp<std::size_t>(remote_.path.max_datagram, 512, largest_answer);
  Outbox message(context_.sender, context_.options.guid.prefix);
  message.address(remote_.path.locator, size, &remote_.guid.prefix);
  // A stalled reader speaks of nothing beyond what it has delivered, which closes the window.
  AckNack acknack{.missing = {.base = expected_}};
  if (!blocked_ && !starved_ && list_missing(message, acknack.missing)) {
    ++context_.statistics.repair_requests;
    requested_at_ = std::min(requested_at_, now);
  }
  acknack.count = ++context_.request_count;
  message.put(entities(), acknack);
  message.send();

  requested_end_ = std::max(acknack.missing.end(), expected_ + 1);
  news_ = false;
  if (!starved_) deadline_ = never;
  schedule(now);
}

// A bitmap also spans what has arrived, which tells the writer how far its stream has come.
bool WriterProxy::list_missing(Outbox& message, NumberSet& missing) noexcept {
  if (refused_from_ <= expected_) refused_from_ = INT64_MAX;
  const SequenceNumber known = std::max(std::min(frontier_.sequence, refused_from_), expected_);
  bool asks = false;
  const Pending* entry = pending_.front();
  SequenceNumber end = expected_;
  const auto fill = [&](NumberSet& set) {
    set.base = end;
    set.span =
        static_cast<std::uint32_t>(std::min<SequenceNumber>(known - end, NumberSet::capacity));
    for (SequenceNumber sequence = std::exchange(end, set.end()); sequence < end;) {
      if (entry == nullptr || entry->first > sequence) {
        set.insert(sequence++);
        asks = true;
        continue;
      }
      if (entry->reassembly != nullptr)
        asks |= list_fragments(message, sequence, entry->reassembly);
      sequence = entry->end;
      if (sequence <= end) entry = PendingChanges::next(entry);
    }
  };
  fill(missing);
  while (native() && end != known && message.has_room(room_for_one_more)) {
    FurtherNack further;
    fill(further.missing);
    if (message.has_room(room_for_one_more)) message.put(entities(), further);
  }

  if (frontier_.fragment == 0 || frontier_.sequence != end || end == refused_from_ ||
      !message.has_room(room_for_progress)) {
    return asks;
  }
  const Pending* const newest = pending_.first_from(end);
  const bool begun = newest != nullptr && newest->first <= end;
  if (!begun || newest->reassembly != nullptr) {
    asks |= list_fragments(message, end, begun ? newest->reassembly : nullptr);
  }
  // An ACKNACK cannot say how far a change has come. An empty NACK_FRAG past its last fragment can.
  if (native()) {
    message.put(entities(),
                NackFragment{
                    end, {.base = frontier_.fragment + std::int64_t{1}}, ++context_.request_count});
  }
  return asks;
}

// With no `reassembly`, all that were sent are missing.
bool WriterProxy::list_fragments(Outbox& message, SequenceNumber sequence,
                                 const Reassembly* reassembly) noexcept {
  std::uint32_t end = reassembly != nullptr ? reassembly->fragments() : NumberSet::capacity;
  if (sequence == frontier_.sequence) end = std::min(end, frontier_.fragment);
  const auto next_missing = [&](std::uint32_t from) {
    return reassembly != nullptr ? reassembly->next_missing(from) : from;
  };
  std::uint32_t fragment = next_missing(0);
  const bool asks = fragment < end;
  while (fragment < end && message.has_room(room_for_one_more)) {
    NackFragment nack{sequence, {.base = fragment + 1}, ++context_.request_count};
    const std::uint32_t set_end = std::min(end, fragment + NumberSet::capacity);
    for (; fragment < set_end; fragment = next_missing(fragment + 1)) {
      nack.missing.insert(fragment + 1);
    }
    message.put(entities(), nack);
  }
  return asks;
}

}  // namespace gannet::core
