// The RTPS side of a reader: puts each remote writer's changes in order, reassembles fragments and
// asks for what is missing. One thread at a time owns it.
#pragma once

#include <algorithm>
#include <cstdint>
#include <memory>
#include <optional>
#include <unordered_map>
#include <vector>

#include "core/base/datagram.hpp"
#include "core/base/limit_log.hpp"
#include "core/history/change.hpp"
#include "core/memory/chunk_pool.hpp"
#include "core/reliability/sign_of_match.hpp"
#include "core/wire/data.hpp"
#include "core/wire/submessage.hpp"

namespace gannet::core {

struct PendingMemory;

// Takes one writer's changes, in order. It never calls back into the protocol.
class ChangeSink {
 public:
  // `chunk` holds the body, or is null; retain it to keep it. False means that there is no room:
  // a reliable change stays unacknowledged and is offered again by `retry`.
  virtual bool accept(const ChangeHeader& header, Chunk* chunk) noexcept = 0;
  // Changes that were meant for this reader and will never come.
  virtual void lost(std::uint64_t /*count*/) noexcept {}
  // The writer is alive: it sent a heartbeat with the liveliness flag, or a new change that is not
  // accepted at once.
  virtual void asserted() noexcept {}
  // Once: all that the writer held at its first heartbeat has been accepted or is gone.
  virtual void caught_up() noexcept {}
  // No change with a group sequence number up to `current` is still to come (8.7.5). It only rises.
  virtual void group_progress(SequenceNumber /*current*/) noexcept {}

 protected:
  ~ChangeSink() = default;
};

struct RemoteWriter {
  Guid guid;
  Vendor vendor = Vendor::gannet;
  Path path;
  bool reliable = false;       // of the pair
  bool wants_history = false;  // this reader is durable
  bool durable = false;        // the writer is: some vendors then offer every reader their history
  // From an earlier match. The changes up to this one were taken then, and are not offered again.
  SequenceNumber resume_after = 0;
  // If that match was cut off, what its `remove_writer` returned: all from there on is either
  // delivered or counted as lost. With 0 the count begins where this match does.
  SequenceNumber lost_from = 0;
  std::shared_ptr<SignOfMatch> sign;  // a first heartbeat is one
};

struct ReaderProtocolOptions {
  Guid guid;
  std::size_t max_sample_size = std::size_t{256} << 20;
  // Of all that waits behind a missing change, from all writers together. The changes that are
  // next in line may take two `max_sample_size` more.
  std::size_t max_pending_bytes = std::max(max_sample_size / 4, std::size_t{4} << 20);
  LimitLog* limit_log = nullptr;
};

struct ReaderProtocolStatistics {
  std::uint64_t repair_requests = 0;
  std::uint64_t duplicates = 0;
  std::uint64_t malformed = 0;
  std::uint64_t over_limit = 0;
};

struct ReaderContext;
class WriterProxy;

class ReaderProtocol {
 public:
  ReaderProtocol(const ReaderProtocolOptions& options, ChunkPool& pool, DatagramSender& sender);
  ~ReaderProtocol();

  // These may allocate. Adding a writer again updates its path. `sink` outlives the match.
  void add_writer(const RemoteWriter& writer, ChangeSink& sink, Instant now);
  // Reports as lost what the writer has sent or announced and the sink has not taken, and all up
  // to `last`. Returns the first number that is not accounted for, or 0 if that is unknown.
  SequenceNumber remove_writer(const Guid& writer, SequenceNumber last = 0);
  // A change that its writer marks as having failed this content filter is skipped unread.
  void set_filter(const std::optional<FilterSignature>& signature) noexcept;

  void receive(const Submessage& submessage, Instant now) noexcept;
  // Offers the changes that a sink refused again, and tells their writers how far it has got.
  void retry(Instant now) noexcept;
  // Only offers, and only one writer's. True if any was taken. It is cheap enough to call for each
  // change, going round the writers; the other `retry` must follow.
  bool retry(const Guid& writer, Instant now) noexcept;
  void on_timer(Instant now) noexcept;
  Instant next_deadline() const noexcept { return deadline_; }

  const ReaderProtocolStatistics& statistics() const noexcept;
  PendingMemory& memory() const noexcept;

 private:
  bool select_writer(const Guid& writer) noexcept;
  [[gnu::noinline]] void follow_deadline(WriterProxy& writer, Instant before) noexcept;
  void find_deadline() noexcept;
  [[gnu::noinline]] void make_room(Instant now) noexcept;

  std::unique_ptr<ReaderContext> context_;
  std::unordered_map<Guid, std::unique_ptr<WriterProxy>> writers_;
  WriterProxy* latest_ = nullptr;  // whose submessage came last
  Instant deadline_ = never;
  std::vector<WriterProxy*> timed_;  // the few that have a deadline; there is room for all
  Instant next_eviction_ = Instant::min();
};

}  // namespace gannet::core
