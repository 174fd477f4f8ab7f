#include "core/reliability/reader_proxy.hpp"

#include <algorithm>
#include <tuple>
#include <utility>

namespace gannet::core {
namespace {

// Where nothing has been lost lately, a reader is asked to acknowledge only after this long.
constexpr Duration quiet_time = 5 * timer_tick;
// After a repair, loss is the likelier cause of silence for this long.
constexpr Duration lossy_time = std::chrono::seconds(1);
constexpr int probes_before_backoff_if_lossy = 4;
constexpr int timeouts_before_silent = 6;
// Other vendors delay their answers, so their windows also drain with time, for this long.
constexpr Duration trust_time = 50 * timer_tick;
constexpr Duration best_effort_patience = 250 * timer_tick;
// A run of lost datagrams of this size is no accident.
constexpr std::int64_t overflow_bytes = 11'000;
constexpr std::size_t least_datagram = 512;

}  // namespace

ReaderProxy::ReaderProxy(const RemoteReader& reader, const WriterProtocolOptions& writer,
                         const Backlog& backlog)
    : reliable(reader.reliable && writer.reliable),
      held(reliable && !reader.wants_history && reader.vendor == Vendor::cyclone),
      matched_at(backlog.next_sequence()),
      history_end(reliable ? 0 : matched_at),
      acknowledged(reader.wants_history ? backlog.first_sequence() : matched_at),
      cursor{reliable ? matched_at : acknowledged},
      asked{acknowledged} {
  update(reader, writer.guid.entity);
}

void ReaderProxy::update(const RemoteReader& reader, EntityId writer) {
  if (reader.pacer != remote.pacer) {
    flow = reader.pacer ? std::make_unique<Flow>(reader.pacer, reader.guid, writer) : nullptr;
  }
  if (reader.path != remote.path) {  // the timeouts have grown on the old one
    fruitless_probes_ = 0;
    probe_at = never;
  }
  remote = reader;
  native = reader.vendor == Vendor::gannet;
  std::size_t size = reader.path.max_datagram;
  if (reader.multicast) size = std::min<std::size_t>(size, reader.multicast->max_datagram);
  size = std::clamp(size, least_datagram, max_datagram_size) & ~std::size_t{3};
  if (size != max_datagram) cursor.fragment = 0;  // the fragments are no longer the same
  max_datagram = size;
  window.fit(reader.receive_buffer, reliable);
  repair_credit = window.size() / 2;
}

bool ReaderProxy::can_share_with(const ReaderProxy& other) const noexcept {
  const RemoteReader& theirs = other.remote;
  const bool together = remote.multicast ? remote.multicast == theirs.multicast
                                         : same_prefix(remote.guid.prefix, theirs.guid.prefix) &&
                                               !theirs.multicast && remote.path == theirs.path;
  const auto form = [](const ReaderProxy& reader) {
    return std::tuple(reader.reliable, reader.remote.vendor, reader.max_datagram,
                      reader.remote.expects_inline_qos, rules_of(reader.remote.dialect).bare_keys);
  };
  return together && !remote.filter && !theirs.filter && !remote.rewriter && !theirs.rewriter &&
         form(*this) == form(other);
}

bool ReaderProxy::can_read(const Change& change) const noexcept {
  // OpenDDS does not count the end of a coherent set as a change, and would wait for its number.
  if (change.header.kind == ChangeKind::marker) return remote.vendor != Vendor::opendds;
  return !remote.rewriter || remote.rewriter->payload_of(change);
}

SequenceNumber ReaderProxy::first_kept() const noexcept {
  const Change* const kept = repairing_.get() != nullptr ? repairing_.get() : sending_.get();
  return kept != nullptr ? kept->header.sequence : max_sequence;
}

SequenceNumber ReaderProxy::first_available(const Backlog& backlog) const noexcept {
  const SequenceNumber first = std::min(backlog.first_sequence(), first_kept());
  return std::min(remote.wants_history ? first : std::max(first, acknowledged), cursor.sequence);
}

SequenceNumber ReaderProxy::needed_from() const noexcept {
  if (reliable) return unresponsive ? max_sequence : acknowledged;
  return std::max(overdue_below, cursor.sequence);
}

std::int64_t ReaderProxy::room(Instant now) noexcept {
  if (reliable && !native && acknowledged == cursor.sequence && cursor.fragment == 0) {
    progressed_ = now;
  }
  const bool paced = !reliable || (!native && now < progressed_ + trust_time);
  const Duration drain_time = now < hurried_until_ ? timer_tick / 2 : timer_tick;
  if (paced) window.leak(drain_time, now);
  const std::int64_t room = window.room();
  closed_since = room != 0 ? never : std::min(closed_since, now);
  if (room == 0 && paced) resume_at = std::min(resume_at, now + drain_time);
  return room;
}

// Its buffer's size is a guess, and to keep the margin now loses more than it can save.
void ReaderProxy::note_lag(Instant now) noexcept {
  if (!native) hurried_until_ = now + RateControl::memory;
}

void ReaderProxy::note_question(Instant now) noexcept {
  asked = cursor;
  owed_question = false;
  window.ask(cursor);
  silent_since_ = std::min(silent_since_, now);
  if (timed_since_ == never && cursor > seen_) {
    timed_ = cursor;
    timed_since_ = now;
    timed_twice_ = false;
  }
}

void ReaderProxy::note_greeting() noexcept {
  // It has only now learned of the match, so its silence meant nothing.
  timed_since_ = silent_since_ = never;
  fruitless_probes_ = 0;
  unresponsive = silent_ = false;
}

void ReaderProxy::restart_history(const Backlog& backlog) noexcept {
  cursor = std::min(cursor, Position{backlog.first_sequence()});
  history_end = backlog.next_sequence();
  overdue_below = untold_gap = 0;
}

// An answer does not name its heartbeat. So only one that follows a timeout counts, when no older
// one should be on its way, and it takes two of those.
void ReaderProxy::note_group_news() noexcept {
  group_answers_owed_ = 2;
  probed_with_group = false;
}

void ReaderProxy::note_answer(SequenceNumber base, Position position, Instant now) noexcept {
  const bool heard_group = std::exchange(probed_with_group, false) && group_answers_owed_ != 0;
  if (heard_group) --group_answers_owed_;
  if (base > cursor.sequence) {  // it heard them by multicast, or before we last unmatched
    cursor = {base};
    untold_gap = 0;
  }
  position = std::min(position, cursor);
  if (base > acknowledged || position > seen_ || unresponsive || held || heard_group) {
    fruitless_probes_ = 0;
    probe_at = never;
  }
  if (base > acknowledged || base == cursor.sequence) progressed_ = now;
  acknowledged = std::max(acknowledged, base);
  seen_ = std::max(seen_, position);
  silent_since_ = never;
  unresponsive = silent_ = held = false;
  if (timed_since_ != never && seen_ >= timed_) {
    round_trip.measure(now - timed_since_, timed_twice_);
    timed_since_ = never;
  }
  // Twice over, for what a socket charges beside the bytes, and for the time between questions.
  if (flow) window.widen_by(flow->pacer().bytes_in_flight() * 5 / 2);
  window.answer(seen_, cursor);
}

void ReaderProxy::note_loss(std::int64_t bytes, Instant now) noexcept {
  lossy_until_ = now + lossy_time;
  if (bytes >= overflow_bytes) window.overflowed();
  if (flow) flow->note_loss(bytes);
}

void ReaderProxy::note_repair() noexcept {
  owed_question = !repairs.any_waiting();
  timed_twice_ = true;
  fruitless_probes_ = 0;
}

// Cyclone DDS repeats a request only after 100 ms, so its credit comes back with time.
void ReaderProxy::run_out_of_credit(Instant now) noexcept {
  if (native || !flow) return repairs.drop_waiting();
  resume_at = std::min(resume_at, now + timer_tick);
}

void ReaderProxy::note_resumption() noexcept {
  resume_at = never;
  if (!native && flow && repair_credit <= 0) repair_credit = window.size() / 2;
}

void ReaderProxy::note_timeout(Duration unresponsive_after, Instant now) noexcept {
  fruitless_probes_ = std::min(fruitless_probes_ + 1, 64);
  timed_twice_ = true;
  repair_credit = window.size() / 2;
  const Duration silence = silent_since_ != never ? now - silent_since_ : Duration{};
  silent_ = silence >= timeouts_before_silent * round_trip.timeout(quiet_time);
  if (silence >= unresponsive_after) unresponsive = true;
}

void ReaderProxy::after_sending(const Backlog& backlog, Instant now) noexcept {
  if (flow) flow->end_burst(now);
  if (rewind) [[unlikely]] {
    cursor = std::min(cursor, *rewind);
    if (untold_gap != 0) cursor = std::min(cursor, Position{untold_gap});
    asked = std::min(asked, cursor);
    untold_gap = 0;
    rewind.reset();
    resume_at = now + timer_tick;
  }
  if (cursor.fragment != 0 || first_kept() != max_sequence) keep_changes(backlog);

  const SequenceNumber due_end = backlog.due_end();
  if (cursor.sequence >= due_end && !repairs.any_waiting()) resume_at = never;
  if (reliable) {
    if (acknowledged >= due_end && acknowledged >= cursor.sequence && !held &&
        group_answers_owed_ == 0) {
      probe_at = silent_since_ = never;
    } else if (probe_at == never) {
      // While it waits for the pacer, the stream has not come to rest.
      const bool paced = flow && flow->has_turn_ahead() && resume_at != never;
      probe_at = (paced ? std::max(now, resume_at) : now) + probe_interval(now);
    }
  } else if (cursor.sequence >= due_end || is_sent_history()) {
    overdue_at_ = never;
  } else if (overdue_at_ == never || now >= overdue_at_) {
    if (overdue_at_ != never) {
      overdue_below = overdue_next_;
      if (cursor.sequence + 1 < due_end) note_lag(now);
    }
    overdue_next_ = due_end;
    overdue_at_ = now + best_effort_patience;
  }
}

void ReaderProxy::keep_changes(const Backlog& backlog) noexcept {
  const Change* sending = sending_.get();
  if (const Change* const repairing = repairing_.get();
      repairing != nullptr && (repairing->header.sequence < acknowledged || unresponsive)) {
    repairing_.reset();
  }
  if (sending != nullptr && (sending->header.sequence != cursor.sequence || unresponsive)) {
    const bool unacknowledged = reliable && sending->header.sequence >= acknowledged;
    if (unacknowledged && !unresponsive && repairing_.get() == nullptr) {
      repairing_.keep(*sending, backlog.pool());
    }
    sending_.reset();
    sending = nullptr;
  }
  if (sending != nullptr || cursor.fragment == 0 || unresponsive) return;
  const Change* const change = backlog.first_from(cursor.sequence);
  if (change != nullptr && change->header.sequence == cursor.sequence) {
    sending_.keep(*change, backlog.pool());
  }
}

Duration ReaderProxy::probe_interval(Instant now) const noexcept {
  const Duration least =
      std::max(least_timeout(remote.guid.entity), lossy(now) ? Duration{} : quiet_time);
  const bool answer_due = silent_since_ != never || seen_ < asked;
  const Duration wait = answer_due && asked == cursor ? round_trip.timeout(least) : least;
  return RoundTrip::back_off(wait,
                             fruitless_probes_ - (lossy(now) ? probes_before_backoff_if_lossy : 1));
}

}  // namespace gannet::core
