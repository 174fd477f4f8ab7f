#include "core/reliability/writer_protocol.hpp"

#include <bit>
#include <utility>

#include "core/reliability/transmission.hpp"

namespace gannet::core {
namespace {

using Beat = Transmission::Beat;

// More would leave a datagram too little room for the change. Discovery carries the same policies.
constexpr std::size_t most_inline_qos = 16 << 10;

void leave_siblings(ReaderProxy& reader) noexcept {
  ReaderProxy* before = &reader;
  while (before->sibling != &reader) before = before->sibling;
  before->sibling = reader.sibling;
  reader.sibling = &reader;
}

// A reader that has heard no heartbeat yet asks for one this way.
bool is_greeting(const AckNack& acknack) noexcept {
  return acknack.missing.base == 0 || (acknack.missing.base == 1 && acknack.missing.span == 0 &&
                                       (!acknack.final || acknack.count == 0));
}

}  // namespace

WriterProtocol::WriterProtocol(const WriterProtocolOptions& options, const WriterHistory& history,
                               DatagramSender& sender)
    : history_(history),
      stream_(std::make_unique<WriterStream>(history, sender)),
      asserted_end_(history.next_sequence()) {
  configure(options);
}

WriterProtocol::~WriterProtocol() = default;

void WriterProtocol::configure(const WriterProtocolOptions& options) {
  if (options.latency_budget > Duration{}) stream_->backlog.reserve_batch(Backlog::longest_batch);
  stream_->options = options;
  if (options.inline_qos.size() > most_inline_qos) stream_->options.inline_qos.clear();
}

void WriterProtocol::add_reader(const RemoteReader& remote, Instant now) {
  auto place = place_of(remote.guid);
  const bool known = place != readers_.end() && (*place)->remote.guid == remote.guid;
  if (known) {
    (*place)->update(remote, stream_->options.guid.entity);
    leave_siblings(**place);
  } else {
    if (remote.pacer) stream_->backlog.reserve_batch(Backlog::short_batch);
    summaries_.reserve(std::bit_ceil(readers_.size() + 1));
    place = readers_.insert(
        place, std::make_unique<ReaderProxy>(remote, stream_->options, stream_->backlog));
    summaries_.emplace(summaries_.begin() + (place - readers_.begin()));
    stream_->newest_match = history_.next_sequence();
    (*place)->heartbeat_count = stream_->heartbeat_count;
    if (stream_->group_current != 0) (*place)->note_group_news();
  }
  ReaderProxy& reader = **place;
  join_siblings(place);
  if (remote.rewriter && remote.multicast) stream_->multicast_misleads = true;

  Transmission out(*stream_, now);
  const bool behind = reader.held || reader.acknowledged < reader.cursor.sequence;
  if (reader.reliable && (behind || !known)) {
    out.heartbeat(reader, behind ? Beat::question : Beat::plain);
  }
  if (!known) out.announce_start(reader);
  out.push(reader);
  finish_for(place, out, now);
}

void WriterProtocol::remove_reader(const Guid& reader) {
  const auto place = place_of(reader);
  if (place == readers_.end() || (*place)->remote.guid != reader) return;
  leave_siblings(**place);
  readers_.erase(place);
  summaries_.pop_back();
  summarize();
}

void WriterProtocol::send_new(Instant now, Duration patience) noexcept {
  const WriterProtocolOptions& options = stream_->options;
  patience = std::max(patience, options.latency_budget);
  if (patience > Duration{} && now < flush_at_ && !readers_.empty()) {
    const Change* const change = history_.first_from(history_.next_sequence() - 1);
    if (change != nullptr && stream_->backlog.add_to_batch(*change, options.batch_size)) {
      flush_at_ = std::min(flush_at_, after(now, patience));
      return;
    }
  }
  if (options.defers_bystanders && send_to_addressee(now)) return;
  flush(now);
}

// False if the new change needs more than that.
bool WriterProtocol::send_to_addressee(Instant now) noexcept {
  constexpr Duration bystanders_patience = 50 * timer_tick;
  const SequenceNumber sequence = history_.next_sequence() - 1;
  const Change* const change = history_.first_from(sequence);
  if (change == nullptr || change->header.extras == nullptr || stream_->backlog.batching() ||
      stream_->options.asserts_by_writing || readers_.size() == 1) {
    return false;
  }
  const Guid& addressee = change->header.extras->directed_to;
  const auto place = place_of(addressee);
  const bool is_remote = place != readers_.end() && (*place)->remote.guid == addressee;
  if (addressee == Guid{} || (is_remote && (*place)->sibling != place->get())) return false;

  if (run_end_ != sequence) run_first_ = run_end_ = sequence;
  if (is_remote) skip_directed_run(**place);
  run_end_ = sequence + 1;
  flush_at_ = std::min(flush_at_, now + bystanders_patience);
  if (!is_remote) return true;
  (*place)->directed_end = run_end_;
  Transmission out(*stream_, now);
  out.push(**place);
  finish_for(place, out, now);
  return true;
}

// In one step, where the rest of the run is known to be for others.
void WriterProtocol::skip_directed_run(ReaderProxy& reader) const noexcept {
  const SequenceNumber next = reader.cursor.sequence;
  if (next >= run_end_ || next < std::max(run_first_, reader.directed_end)) return;
  if (reader.held || reader.rewind || reader.sibling != &reader) return;
  if (reader.untold_gap == 0) reader.untold_gap = next;
  reader.cursor = {run_end_};
}

bool WriterProtocol::join_batch(const Change& change) noexcept {
  return stream_->backlog.batching() && stream_->options.latency_budget > Duration{} &&
         stream_->backlog.add_to_batch(change, stream_->options.batch_size);
}

void WriterProtocol::flush(Instant now) noexcept {
  stream_->backlog.begin_flush();
  Transmission out(*stream_, now);
  for (const auto& reader : readers_) {
    skip_directed_run(*reader);
    out.push(*reader);
  }
  if (stream_->options.asserts_by_writing) assert_for_unsent(out, now);
  finish(out, now);
  stream_->backlog.end_flush();
  flush_at_ = never;
}

void WriterProtocol::assert_for_unsent(Transmission& out, Instant now) noexcept {
  const SequenceNumber end = history_.next_sequence();
  if (std::exchange(asserted_end_, end) == end) return;
  for (const auto& reader : readers_) {
    if (reader->matched_at == end) continue;
    // A closed window means a busy path, which gets one a tick.
    const bool waits = reader->cursor.sequence < end && now >= reader->asserted_at + timer_tick;
    if (reader->untold_gap == 0 && !waits) continue;
    reader->asserted_at = now;
    out.heartbeat(*reader, Beat::liveliness);
  }
}

void WriterProtocol::request_acknowledgments(Instant now) noexcept {
  stream_->awaited = history_.next_sequence();
  flush(now);
  Transmission out(*stream_, now);
  for (const auto& reader : readers_) {
    if (stream_->needs_question(*reader)) out.heartbeat(*reader, Beat::question);
  }
  finish(out, now);
}

void WriterProtocol::ask(const Guid& guid, const Locator& locator, Instant now) noexcept {
  const auto place = place_of(guid);
  if (place == readers_.end() || (*place)->remote.guid != guid) return;
  ReaderProxy& reader = **place;
  const Locator own = std::exchange(reader.remote.path.locator, locator);
  Transmission out(*stream_, now);
  out.heartbeat(reader, Beat::question);
  finish_for(place, out, now);
  reader.remote.path.locator = own;
}

std::optional<Heartbeat> WriterProtocol::question_for(const Guid& guid, Instant now) noexcept {
  const auto place = place_of(guid);
  if (place == readers_.end() || (*place)->remote.guid != guid) return std::nullopt;
  return Transmission(*stream_, now).question_for(**place);
}

void WriterProtocol::assert_liveliness(Instant now) noexcept {
  Transmission out(*stream_, now);
  for (const auto& reader : readers_) out.heartbeat(*reader, Beat::liveliness);
  finish(out, now);
}

void WriterProtocol::announce_end(Instant now) noexcept {
  flush(now);
  Transmission out(*stream_, now);
  for (const auto& reader : readers_) out.announce_end(*reader);
  finish(out, now);
}

void WriterProtocol::announce_group(SequenceNumber current, Instant now) noexcept {
  if (current <= stream_->group_current) return;
  stream_->group_current = current;
  stream_->group_end = history_.next_sequence();
  Transmission out(*stream_, now);
  for (const auto& reader : readers_) {
    if (!reader->reliable) continue;
    reader->note_group_news();
    if (reader->cursor.sequence >= stream_->group_end) out.heartbeat(*reader, Beat::plain);
  }
  finish(out, now);
}

void WriterProtocol::receive(const Submessage& submessage, Instant now) noexcept {
  const Guid guid{submessage.source, submessage.reader};
  const auto place = place_of(guid);
  if (place == readers_.end() || (*place)->remote.guid != guid) return;
  if (const auto& sign = (*place)->remote.sign) sign->note();
  Transmission out(*stream_, now);
  if (!(*place)->reliable) {
    welcome(out, **place, submessage);
  } else if (submessage.kind == SubmessageKind::acknack) {
    acknowledge(out, **place, submessage, now);
  } else if (submessage.kind == SubmessageKind::nack_fragment) {
    repair_fragments(out, **place, submessage, now);
  } else if (FurtherNack nack; submessage.kind == SubmessageKind::further_nack &&
                               (*place)->native && decode(submessage, nack)) {
    (*place)->note_answer(0, {nack.missing.end()}, now);
    out.request(**place, nack.missing);
  }
  finish_for(place, out, now);
}

void WriterProtocol::on_timer(Instant now) noexcept {
  if (now >= flush_at_) flush(now);
  if (now < deadline_) return;
  Transmission out(*stream_, now);
  for (const auto& reader : readers_) {
    if (now >= reader->resume_at) {
      reader->note_resumption();
      resume(out, *reader);
    }
    if (now >= reader->probe_at) {
      reader->note_timeout(stream_->options.unresponsive_after, now);
      reader->probed_with_group = reader->cursor.sequence >= stream_->group_end;
      out.heartbeat(*reader, Beat::question);
      out.push(*reader);
    }
  }
  finish(out, now);
}

SequenceNumber WriterProtocol::held_from() const noexcept {
  SequenceNumber first = history_.next_sequence();
  for (const auto& reader : readers_) {
    if (reader->holds_back()) first = std::min(first, reader->needed_from());
  }
  return first;
}

WriterProtocol::Progress WriterProtocol::progress_of(const Guid& guid) const noexcept {
  const auto place = std::ranges::partition_point(
      readers_, [&](const auto& proxy) { return proxy->remote.guid < guid; });
  if (place == readers_.end() || (*place)->remote.guid != guid) return {};
  const ReaderProxy& reader = **place;
  // Within a large change, fragments go out only as the reader makes room for them.
  const auto whole = static_cast<std::uint64_t>(reader.needed_from());
  const bool within = reader.cursor.sequence == reader.needed_from();
  return {reader.needed_from() >= history_.next_sequence(),
          (whole << 24) + (within ? reader.cursor.fragment : 0), reader.acknack_count.value_or(0),
          reader.needed_from()};
}

const WriterProtocolStatistics& WriterProtocol::statistics() const noexcept {
  return stream_->statistics;
}

WriterProtocol::Readers::iterator WriterProtocol::place_of(const Guid& reader) noexcept {
  return std::partition_point(readers_.begin(), readers_.end(),
                              [&](const auto& proxy) { return proxy->remote.guid < reader; });
}

void WriterProtocol::join_siblings(Readers::iterator place) noexcept {
  ReaderProxy& reader = **place;
  // Without multicast only its own participant's readers can share, and those are next to it.
  const GuidPrefix& prefix = reader.remote.guid.prefix;
  const bool anywhere = reader.remote.multicast.has_value();
  ReaderProxy* before = nullptr;
  for (auto each = anywhere ? readers_.begin() : place_of({prefix});
       each != readers_.end() && (anywhere || (*each)->remote.guid.prefix == prefix); ++each) {
    const bool is_better = before == nullptr || (*each)->remote.guid.prefix == prefix;
    if (each != place && is_better && reader.can_share_with(**each)) before = each->get();
  }
  if (before == nullptr) return;
  // The readers of one participant stay next to each other in the ring.
  for (const ReaderProxy* const first = before;
       before->sibling != first &&
       before->sibling->remote.guid.prefix == first->remote.guid.prefix;) {
    before = before->sibling;
  }
  std::swap(reader.sibling, before->sibling);
}

// Only an exact repetition of a count is dropped, because a peer's may restart. All else here is
// safe to do twice or late.
void WriterProtocol::acknowledge(Transmission& out, ReaderProxy& reader,
                                 const Submessage& submessage, Instant now) noexcept {
  AckNack acknack;
  const NumberSet& missing = acknack.missing;
  if (!decode(submessage, acknack) || missing.base > history_.next_sequence()) {
    ++stream_->statistics.malformed;
    return;
  }
  if (is_greeting(acknack)) {
    reader.note_greeting();
    if (stream_->group_current != 0) reader.note_group_news();
    reader.acknack_count.reset();
    const bool behind = reader.held || Position{reader.acknowledged} < reader.cursor;
    return out.heartbeat(reader, behind ? Beat::question : Beat::plain);
  }
  if (std::exchange(reader.acknack_count, acknack.count) == acknack.count) return;

  reader.has_below = missing.base;
  reader.note_answer(missing.base, {missing.end()}, now);
  out.request(reader, missing);
  reader.repair_credit = reader.window.size() / 2;
  out.push(reader);
  const bool wants_the_gone = missing.next_member(missing.base) <
                              std::min(missing.end(), reader.first_available(stream_->backlog));
  if (stream_->needs_question(reader)) {
    out.heartbeat(reader, Beat::question);
  } else if (wants_the_gone || !acknack.final) {
    out.heartbeat(reader, Beat::plain);
  }
}

// A best-effort Gannet greets its writer until it has heard where the match began.
void WriterProtocol::welcome(Transmission& out, ReaderProxy& reader,
                             const Submessage& submessage) noexcept {
  AckNack acknack;
  if (!reader.native || submessage.kind != SubmessageKind::acknack ||
      !decode(submessage, acknack) || !is_greeting(acknack)) {
    return;
  }
  if (reader.remote.wants_history) reader.restart_history(stream_->backlog);
  out.announce_start(reader);
  out.push(reader);
}

void WriterProtocol::repair_fragments(Transmission& out, ReaderProxy& reader,
                                      const Submessage& submessage, Instant now) noexcept {
  NackFragment nack;
  if (!decode(submessage, nack) || nack.sequence >= history_.next_sequence()) {
    ++stream_->statistics.malformed;
    return;
  }
  if (std::exchange(reader.nack_fragment_count, nack.count) == nack.count) return;
  reader.note_answer(0, {nack.sequence, static_cast<std::uint32_t>(nack.missing.end() - 1)}, now);
  out.request(reader, nack);
  // A Gannet ends each message with an ACKNACK, so one burst can answer all its requests.
  if (!reader.native) resume(out, reader);
}

void WriterProtocol::resume(Transmission& out, ReaderProxy& reader) noexcept {
  out.push(reader);
  if (reader.owed_question) out.heartbeat(reader, Beat::question);
}

void WriterProtocol::finish(Transmission& out, Instant now) noexcept {
  out.finish();
  for (const auto& reader : readers_) reader->after_sending(stream_->backlog, now);
  summarize();
}

void WriterProtocol::finish_for(Readers::iterator place, Transmission& out, Instant now) noexcept {
  constexpr std::size_t few = 4;
  ReaderProxy& reader = **place;
  if (readers_.size() <= few || reader.sibling != &reader) return finish(out, now);
  out.finish();
  reader.after_sending(stream_->backlog, now);

  if (std::exchange(summaries_stale_, false)) {
    std::ranges::transform(readers_, summaries_.begin(),
                           [](const auto& each) { return Summary::of(*each); });
  }
  summaries_[place - readers_.begin()] = Summary::of(reader);
  Summary all;
  for (const Summary& each : summaries_) all.include(each);
  adopt(all);
}

void WriterProtocol::summarize() noexcept {
  summaries_stale_ = true;
  Summary all;
  for (const auto& reader : readers_) all.include(Summary::of(*reader));
  adopt(all);
}

inline WriterProtocol::Summary WriterProtocol::Summary::of(const ReaderProxy& reader) noexcept {
  return {reader.needed_from(), reader.first_kept(), std::min(reader.probe_at, reader.resume_at),
          reader.is_sent_history()};
}

inline void WriterProtocol::Summary::include(const Summary& other) noexcept {
  needed_from = std::min(needed_from, other.needed_from);
  first_kept = std::min(first_kept, other.first_kept);
  deadline = std::min(deadline, other.deadline);
  history_under_way = history_under_way || other.history_under_way;
}

inline void WriterProtocol::adopt(const Summary& all) noexcept {
  needed_from_ = stream_->needed_from = all.needed_from;
  stream_->first_kept = all.first_kept;
  stream_->history_under_way = all.history_under_way;
  deadline_ = all.deadline;
}

}  // namespace gannet::core
