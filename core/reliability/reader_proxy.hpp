// What a writer knows of one remote reader (RTPS 8.4.7.5), and when it must next attend to it.
//
// New changes are pushed from `cursor`. All that is older, a durable reader's history included, is
// sent only when the reader asks for it.
#pragma once

#include <optional>

#include "core/congestion/flow.hpp"
#include "core/reliability/backlog.hpp"
#include "core/reliability/repairs.hpp"
#include "core/reliability/round_trip.hpp"
#include "core/reliability/send_window.hpp"
#include "core/reliability/writer_protocol.hpp"
#include "core/wire/control.hpp"

namespace gannet::core {

struct ReaderProxy {
  ReaderProxy(const RemoteReader& reader, const WriterProtocolOptions& writer,
              const Backlog& backlog);
  ReaderProxy(const ReaderProxy&) = delete;
  ReaderProxy& operator=(const ReaderProxy&) = delete;

  // Takes over a new path, filter or buffer size.
  void update(const RemoteReader& reader, EntityId writer);
  // Whether one datagram can serve both: by multicast, or within one participant.
  bool can_share_with(const ReaderProxy& other) const noexcept;
  bool wants(const Change& change) const noexcept;
  // The oldest change numbered `sequence` or higher, or null.
  const Change* first_from(const Backlog& backlog, SequenceNumber sequence) const noexcept;
  SequenceNumber first_kept() const noexcept;
  // The first sequence number of its heartbeats.
  SequenceNumber first_available(const Backlog& backlog) const noexcept;
  SequenceNumber needed_from() const noexcept;
  // A writer keeps to the pace of the network for any reliable reader, but not to one that stands.
  bool holds_back() const noexcept { return reliable && (remote.may_hold_back || !silent_); }
  // Whether a lone DATA tells it all that a heartbeat would: it has heard one, it reports a hole
  // unasked, and nothing that it may lack is gone.
  bool follows_data(const Backlog& backlog) const noexcept {
    return native && acknack_count && backlog.first_sequence() <= acknowledged;
  }
  bool lossy(Instant now) const noexcept { return now < lossy_until_; }

  // The window's room after pacing. With none, `resume_at` is set unless only an answer can help.
  std::int64_t room(Instant now) noexcept;
  // A heartbeat asked it to answer for all before the cursor.
  void note_question(Instant now) noexcept;
  void note_greeting() noexcept;
  // Best effort: changes were dropped while they waited for it, or soon will be.
  void note_lag(Instant now) noexcept;
  // Best effort: it has only now learned of the match, and has missed all that was sent.
  void restart_history(const Backlog& backlog) noexcept;
  bool is_sent_history() const noexcept { return cursor.sequence < history_end; }
  // It has yet to hear the group's newest sequence number.
  void note_group_news() noexcept;
  // It has all below `base`, and has spoken of all before `position`.
  void note_answer(SequenceNumber base, Position position, Instant now) noexcept;
  // It has asked for so many bytes again.
  void note_loss(std::int64_t bytes, Instant now) noexcept;
  void note_repair() noexcept;
  void run_out_of_credit(Instant now) noexcept;
  void note_resumption() noexcept;
  // No answer has brought progress since the timer was set.
  void note_timeout(Duration unresponsive_after, Instant now) noexcept;
  // Ends each call into the protocol: rewinds, keeps the changes in use and sets the timers.
  void after_sending(const Backlog& backlog, Instant now) noexcept;

  RemoteReader remote;
  bool reliable;
  bool native = false;  // a Gannet, which reports its progress within a fragmented change
  // A volatile Cyclone reader skips all that its first heartbeat announces. Until it has answered
  // one it is sent only empty ones.
  bool held = false;
  bool unresponsive = false;  // it holds nothing back (8.4.15.6)
  bool owed_question = false;
  bool probed_with_group = false;  // since its last answer
  std::size_t max_datagram = 0;

  SequenceNumber matched_at;
  SequenceNumber history_end;  // best effort: what is below it is paced, and never skipped
  SequenceNumber acknowledged;
  // What it said last. That is less after it alone has unmatched and matched again.
  SequenceNumber has_below = 0;
  SequenceNumber overdue_below = 0;  // best effort: what has waited too long is skipped
  SequenceNumber untold_gap = 0;     // where a run of filtered changes up to the cursor begins
  SequenceNumber directed_end = 0;   // after the last change that was offered only to it
  Position cursor;
  Position asked;
  std::optional<Position> rewind;
  SendWindow window;
  std::unique_ptr<Flow> flow;  // null if nothing paces it
  Repairs repairs;
  std::int64_t repair_credit = 0;  // what may be sent at once in reply to one message

  Instant probe_at = never;  // `never` has `after_sending` set it afresh
  Instant resume_at = never;
  Instant closed_since = never;
  Instant beaten_at = Instant::min();  // when it was last sent a heartbeat
  Instant asserted_at = Instant::min();
  std::uint32_t heartbeat_count = 0;
  std::optional<std::uint32_t> acknack_count;
  std::optional<std::uint32_t> nack_fragment_count;

  ReaderProxy* sibling = this;     // a ring of those that it can share with
  ReaderProxy* in_step = nullptr;  // a list of those that share the present burst
  RoundTrip round_trip;

 private:
  [[gnu::noinline]] bool can_read(const Change& change) const noexcept;
  void keep_changes(const Backlog& backlog) noexcept;
  Duration probe_interval(Instant now) const noexcept;

  Position seen_;
  bool silent_ = false;  // for several timeouts
  int fruitless_probes_ = 0;
  int group_answers_owed_ = 0;
  Instant progressed_{};
  Instant silent_since_ = never;
  Instant lossy_until_{};
  Instant hurried_until_{};
  Position timed_;
  Instant timed_since_ = never;
  bool timed_twice_ = false;
  SequenceNumber overdue_next_ = 0;
  Instant overdue_at_ = never;
  // A large change is finished even if the history drops it. Otherwise a KEEP_LAST writer that is
  // faster than the link would never deliver any.
  KeptChange sending_;
  KeptChange repairing_;
};

inline bool ReaderProxy::wants(const Change& change) const noexcept {
  const ChangeExtras* const extras = change.header.extras;
  if (extras != nullptr && extras->directed_to != Guid{} && extras->directed_to != remote.guid) {
    // At Cyclone DDS a GAP for this reader would also take the change from the one it is meant for.
    if (remote.vendor != Vendor::cyclone || extras->directed_to.prefix != remote.guid.prefix) {
      return false;
    }
  }
  return (!remote.filter || change.header.kind != ChangeKind::alive ||
          remote.filter->passes(change)) &&
         (native || can_read(change));
}

inline const Change* ReaderProxy::first_from(const Backlog& backlog,
                                             SequenceNumber sequence) const noexcept {
  const Change* first = backlog.first_from(sequence);
  if (first != nullptr && first->header.sequence == sequence) [[likely]]
    return first;
  for (const Change* const kept : {sending_.get(), repairing_.get()}) {
    if (kept != nullptr && kept->header.sequence >= sequence &&
        (first == nullptr || kept->header.sequence < first->header.sequence)) {
      first = kept;
    }
  }
  return first;
}

}  // namespace gannet::core
