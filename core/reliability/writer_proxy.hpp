// What a reader knows of one remote writer (RTPS 8.4.10.4). It delivers that writer's changes in
// order, and decides when to ask for what is missing.
#pragma once

#include <optional>

#include "core/reliability/pending_changes.hpp"
#include "core/reliability/reader_protocol.hpp"
#include "core/reliability/round_trip.hpp"
#include "core/wire/outbox.hpp"
#include "core/wire/position.hpp"

namespace gannet::core {

// What all of a reader's proxies share.
struct ReaderContext {
  ReaderProtocolOptions options;
  DatagramSender& sender;
  PendingMemory memory;
  ReaderProtocolStatistics statistics;
  std::optional<FilterSignature> filter;
  // One for all writers, so that none sees it restart when it is matched again (8.4.15.7).
  std::uint32_t request_count = 0;
  bool any_stalled = false;
  bool wants_room = false;

  void refuse(Limit limit, const Guid& writer) noexcept;
};

class WriterProxy {
 public:
  WriterProxy(ReaderContext& context, const RemoteWriter& writer, ChangeSink& sink) noexcept;

  const Guid& guid() const noexcept { return remote_.guid; }
  Instant deadline() const noexcept { return deadline_; }

  // After the match, and whenever its path changes.
  void update(const Path& path, ChangeSink& sink, Instant now) noexcept;
  void receive(const Submessage& submessage, Instant now) noexcept;
  // Offers what the sink refused again, and sends nothing. True if any of it was taken.
  bool redeliver() noexcept;
  void retry(Instant now) noexcept;
  void on_timer(Instant now) noexcept;
  // Drops all that is pending if nothing has moved since the last call.
  void evict_if_stalled(Instant now) noexcept;
  // As `ReaderProtocol::remove_writer`.
  SequenceNumber report_rest(SequenceNumber last) noexcept;

 private:
  static constexpr SequenceNumber unknown = INT64_MAX;

  bool native() const noexcept { return remote_.vendor == Vendor::gannet; }
  // Best effort: a change that is delivered now would shut out the history that is still to come.
  bool awaits_history() const noexcept { return remote_.wants_history && !synchronized_; }
  // Whether a change does not wait for those before it.
  bool overtakes() const noexcept { return !remote_.reliable && !awaits_history(); }

  // Each returns false for an invalid submessage.
  bool on_data(const Submessage& submessage, Instant now) noexcept;
  [[gnu::noinline]] bool on_gap(const Submessage& submessage) noexcept;
  [[gnu::noinline]] bool on_heartbeat(const Submessage& submessage, Instant now) noexcept;
  [[gnu::noinline]] bool on_heartbeat_fragment(const Submessage& submessage, Instant now) noexcept;

  bool is_irrelevant(const Data& data, std::endian order) const noexcept;
  enum class Offer { accepted, refused, no_memory };
  Offer offer(const ChangeHeader& header, Bytes body) noexcept;
  bool deliver_at_once(const Data& data) noexcept;
  // False for a duplicate.
  [[gnu::noinline]] bool store(const Data& data) noexcept;
  [[gnu::noinline]] Pending* admit(Pending* place, const Data& data) noexcept;
  [[gnu::noinline]] void skip(SequenceNumber first, SequenceNumber end,
                              Pending::State state) noexcept;
  void synchronize(const Heartbeat& heartbeat, bool addressed) noexcept;
  void follow_best_effort(const Heartbeat& heartbeat) noexcept;
  // The writer has sent what lies between the two.
  void note_sent(Position from, Position to) noexcept;
  [[gnu::noinline]] void deliver() noexcept;
  void stall(bool& cause) noexcept;
  // The changes from `first` on were meant for this reader.
  [[gnu::noinline]] void count_from(SequenceNumber first) noexcept;
  void report_lost(SequenceNumber first, SequenceNumber end) noexcept;
  std::size_t memory_limit(SequenceNumber sequence) const noexcept;

  bool misses_something() const noexcept;
  [[gnu::noinline]] void schedule(Instant now) noexcept;
  void greet(Instant now) noexcept;
  void stop_greeting() noexcept;
  [[gnu::noinline]] void answer(Instant now) noexcept;
  bool list_missing(Outbox& message, NumberSet& missing) noexcept;
  bool list_fragments(Outbox& message, SequenceNumber sequence,
                      const Reassembly* reassembly) noexcept;
  EntityPair entities() const noexcept {
    return {context_.options.guid.entity, remote_.guid.entity};
  }

  ReaderContext& context_;
  RemoteWriter remote_;
  ChangeSink* sink_;
  PendingChanges pending_;

  SequenceNumber expected_;
  SequenceNumber gone_below_ = 1;            // what is missing below it will not come
  SequenceNumber live_from_ = unknown;       // the end of the history
  SequenceNumber counted_from_;              // what is missing below it does not count as lost
  SequenceNumber refused_from_ = INT64_MAX;  // what found no memory is not asked for yet
  Position frontier_;                        // all before it is known to have been sent
  SequenceNumber group_current_ = 0;
  SequenceNumber group_due_at_ = INT64_MAX;  // it is reported when `expected_` gets there
  std::optional<std::uint32_t> heartbeat_count_;
  bool synchronized_;         // by a first heartbeat. With best effort only a Gannet sends one
  bool knows_start_ = false;  // until then the count begins with the earliest change seen
  bool caught_up_;
  bool blocked_ = false;  // the sink refused the first pending change
  bool starved_ = false;  // the expected change found no memory
  bool resumed_ = false;  // by `redeliver`, since the last `retry`
  bool news_ = false;     // the writer has yet to hear of a hole, or of the end of a stall

  Instant deadline_ = never;
  int fruitless_requests_ = 0;
  SequenceNumber requested_end_ = 0;
  Instant requested_at_ = never;
  RoundTrip round_trip_;
  Position progress_seen_{};
};

}  // namespace gannet::core
