// The RTPS side of a writer: what each remote reader has been sent, has acknowledged and needs
// again. It reads the history, which its owner fills and trims. One thread at a time owns it.
#pragma once

#include <algorithm>
#include <cstdint>
#include <memory>
#include <optional>
#include <vector>

#include "core/base/datagram.hpp"
#include "core/history/writer_history.hpp"
#include "core/reliability/sign_of_match.hpp"
#include "core/wire/control.hpp"
#include "core/wire/data.hpp"
#include "core/wire/submessage.hpp"

namespace gannet::core {

class Pacer;

// Gives a reader each change in other bytes than the history has.
class ChangeRewriter {
 public:
  virtual ~ChangeRewriter() = default;

  // The result lasts until the next call. Nothing if the change cannot be sent.
  std::optional<xtypes::Payload> payload_of(const Change& change) noexcept {
    if (!payload_ || sequence_ != change.header.sequence) payload_ = rewrite(change);
    sequence_ = change.header.sequence;
    return payload_;
  }

 private:
  virtual std::optional<xtypes::Payload> rewrite(const Change& change) noexcept = 0;

  SequenceNumber sequence_ = 0;
  std::optional<xtypes::Payload> payload_;
};

struct RemoteReader {
  Guid guid;
  Vendor vendor = Vendor::gannet;
  Path path;
  std::shared_ptr<Pacer> pacer;   // of its participant; discovery keeps to a pace of its own
  std::optional<Path> multicast;  // where the reader asked for its data
  bool reliable = false;
  bool may_hold_back = true;   // if not, it does so only while it keeps answering
  bool wants_history = false;  // else it starts with the next change written
  bool expects_inline_qos = false;
  std::uint32_t receive_buffer = 0;  // what its socket holds of payload, if it said
  std::shared_ptr<const ChangeFilter> filter;
  xtypes::Dialect dialect = xtypes::Dialect::standard;
  std::optional<FilterSignature> filter_signature;  // tells it that `filter` has been applied
  std::shared_ptr<ChangeRewriter> rewriter;
  std::shared_ptr<SignOfMatch> sign;
};

struct WriterProtocolOptions {
  Guid guid;
  bool reliable = true;
  Duration latency_budget{};  // how long a small change may wait for others to share a datagram
  std::int32_t priority = 0;  // TRANSPORT_PRIORITY, which from 0 to 63 is also the DSCP
  // The topic name and policies as parameters, for a reader that expects them in line.
  std::vector<std::byte> inline_qos;
  // Rewrites key-only payloads for a reader whose dialect needs it. It outlives the protocol.
  const xtypes::TypeSupport* type = nullptr;
  std::size_t batch_size = max_datagram_size;  // the bytes of bodies that end the budget's wait
  // A reliable reader that has answered nothing for this long holds the history back no more.
  Duration unresponsive_after = std::chrono::seconds(30);
  // A reader that is not sent a new change, for its filter or its window, gets a heartbeat with the
  // liveliness flag instead.
  bool asserts_by_writing = false;
  // A directed change costs nothing for the other readers, which hear of it within 50 ms. If the
  // history has dropped it by then, they count it as lost.
  bool defers_bystanders = false;
};

struct WriterProtocolStatistics {
  std::uint64_t datagrams = 0;
  std::uint64_t repairs = 0;
  std::uint64_t malformed = 0;
};

struct ReaderProxy;
struct WriterStream;
class Transmission;

// It retains a few of the history's chunks, so it must go before their pool does.
class WriterProtocol {
 public:
  WriterProtocol(const WriterProtocolOptions& options, const WriterHistory& history,
                 DatagramSender& sender);
  ~WriterProtocol();

  // These may allocate. Adding a reader again updates its path and filter.
  void configure(const WriterProtocolOptions& options);
  void add_reader(const RemoteReader& reader, Instant now);
  void remove_reader(const Guid& reader);

  // Called after each append, before the history can drop that change. It may wait for others for
  // the latency budget, or for `patience` if that is longer.
  void send_new(Instant now, Duration patience = {}) noexcept;
  // True if the new change has joined an open batch. Then `send_new`, and the reading of the clock
  // for it, are not needed, and the deadline is the same.
  bool join_batch(const Change& change) noexcept;
  // Sends what waits under the latency budget.
  void flush(Instant now) noexcept;
  // Flushes, and asks every reliable reader to acknowledge at once: the owner is waiting.
  void request_acknowledgments(Instant now) noexcept;
  // Asks one reader to answer, by another way than its own.
  void ask(const Guid& reader, const Locator& locator, Instant now) noexcept;
  // The heartbeat that would ask one reader to answer, for another to send.
  std::optional<Heartbeat> question_for(const Guid& reader, Instant now) noexcept;
  void assert_liveliness(Instant now) noexcept;
  // A closing writer's last call. It flushes and tells every reader where the stream ends, so that
  // each can count what it lacks.
  void announce_end(Instant now) noexcept;
  // The publisher's group sequence numbers have reached `current`, and all of this writer's changes
  // up to it are in the history (8.7.5). Heartbeats say so, until each reliable reader has heard
  // it.
  void announce_group(SequenceNumber current, Instant now) noexcept;
  void receive(const Submessage& submessage, Instant now) noexcept;
  void on_timer(Instant now) noexcept;
  Instant next_deadline() const noexcept { return std::min(deadline_, flush_at_); }

  // No reader needs a change below this: each has acknowledged it or, if best-effort, been sent it.
  // Cheap, and never above the history's next sequence number.
  SequenceNumber needed_from() const noexcept {
    return std::min(needed_from_, history_.next_sequence());
  }
  // The first change that the owner must keep even if it then has to wait for room.
  SequenceNumber held_from() const noexcept;
  // How far a reader has got, for an owner that waits for it.
  struct Progress {
    bool has_all = true;
    std::uint64_t position = 0;                 // changes whenever it gets on
    std::uint64_t answers = 0;                  // changes whenever it answers
    std::optional<SequenceNumber> needed_from;  // nothing for an unknown reader
  };
  Progress progress_of(const Guid& reader) const noexcept;
  const WriterProtocolStatistics& statistics() const noexcept;

 private:
  using Readers = std::vector<std::unique_ptr<ReaderProxy>>;

  // What `summarize` reads of a reader.
  struct Summary {
    static Summary of(const ReaderProxy& reader) noexcept;
    void include(const Summary& other) noexcept;

    SequenceNumber needed_from = max_sequence;
    SequenceNumber first_kept = max_sequence;
    Instant deadline = never;
    bool history_under_way = false;
  };

  Readers::iterator place_of(const Guid& reader) noexcept;
  void join_siblings(Readers::iterator place) noexcept;
  void acknowledge(Transmission& out, ReaderProxy& reader, const Submessage& submessage,
                   Instant now) noexcept;
  void welcome(Transmission& out, ReaderProxy& reader, const Submessage& submessage) noexcept;
  void repair_fragments(Transmission& out, ReaderProxy& reader, const Submessage& submessage,
                        Instant now) noexcept;
  bool send_to_addressee(Instant now) noexcept;
  void skip_directed_run(ReaderProxy& reader) const noexcept;
  void assert_for_unsent(Transmission& out, Instant now) noexcept;
  void resume(Transmission& out, ReaderProxy& reader) noexcept;
  void finish(Transmission& out, Instant now) noexcept;
  // After a call that concerned one reader, at a cost that hardly grows with the others.
  void finish_for(Readers::iterator place, Transmission& out, Instant now) noexcept;
  void summarize() noexcept;
  void adopt(const Summary& all) noexcept;

  const WriterHistory& history_;
  std::unique_ptr<WriterStream> stream_;
  Readers readers_;              // in order of GUID
  SequenceNumber asserted_end_;  // the changes below it have asserted liveliness
  SequenceNumber needed_from_ = INT64_MAX;
  // The latest changes that were each offered only to their addressee.
  SequenceNumber run_first_ = 0;
  SequenceNumber run_end_ = 0;
  Instant deadline_ = never;
  Instant flush_at_ = never;
  bool summaries_stale_ = false;
  std::vector<Summary> summaries_;  // one for each of `readers_`
};

}  // namespace gannet::core
