// All that a writer sends during one call into the protocol: new changes, repairs, gaps and
// heartbeats, for any number of readers. Repairs are in retransmission.cpp.
#pragma once

#include <vector>

#include "core/reliability/reader_proxy.hpp"
#include "core/wire/outbox.hpp"

namespace gannet::core {

// What all of a writer's transmissions share.
struct WriterStream {
  WriterStream(const WriterHistory& history, DatagramSender& datagram_sender) noexcept
      : backlog(history), sender(datagram_sender) {}

  // Whether the reader must be asked to acknowledge all that it has been sent.
  bool needs_question(const ReaderProxy& reader) const noexcept {
    constexpr SequenceNumber changes_between_questions = 512;  // however small they are
    const bool is_awaited = reader.cursor.sequence >= awaited &&
                            std::max(reader.asked.sequence, reader.acknowledged) < awaited;
    // Another vendor has no answer within a change.
    const bool ends_change = reader.asked.fragment != 0 && reader.cursor.fragment == 0;
    return reader.reliable &&
           (is_awaited || (ends_change && !reader.native) || reader.owed_question ||
            reader.window.wants_answer() ||
            reader.cursor.sequence - reader.asked.sequence >= changes_between_questions);
  }

  Backlog backlog;
  DatagramSender& sender;
  WriterProtocolOptions options;
  WriterProtocolStatistics statistics;
  // One for all readers, so that none sees it restart when it is matched again (8.4.15.7).
  std::uint32_t heartbeat_count = 0;
  std::uint32_t shared_heartbeat_count = 0;
  SequenceNumber awaited = 0;  // the owner waits for the changes below it to be acknowledged
  SequenceNumber newest_match = 0;
  SequenceNumber group_current = 0;          // the publisher's number, as last announced
  SequenceNumber group_end = 0;              // the history's next one at that time
  SequenceNumber first_kept = max_sequence;  // by any reader
  SequenceNumber needed_from = 0;            // by any reader, as of the last call
  // A best-effort reader would skip the rest of its history on hearing a shared datagram.
  bool history_under_way = false;
  // A reader that needs other bytes has listened to multicast, and would take those of the others.
  bool multicast_misleads = false;
  xtypes::Key key;  // these two are scratch space
  std::vector<std::byte> key_payload;
};

class Transmission {
 public:
  enum class Beat { plain, question, liveliness };

  Transmission(WriterStream& stream, Instant now) noexcept;

  // Sends the repairs that wait and then what is due, as far as the window and the pacer let it,
  // together with the readers that are in step.
  void push(ReaderProxy& reader) noexcept;
  void request(ReaderProxy& reader, const NumberSet& missing) noexcept;
  void request(ReaderProxy& reader, const NackFragment& nack) noexcept;
  // False if some must wait for the pacer.
  bool repair(ReaderProxy& reader) noexcept;
  void heartbeat(ReaderProxy& reader, Beat beat) noexcept;
  // Sends nothing, and awaits no answer.
  Heartbeat question_for(ReaderProxy& reader) noexcept;
  // Tells a best-effort Gannet where its match began.
  void announce_start(ReaderProxy& reader) noexcept;
  // Gives up what the reader has not been sent, and tells it so.
  void announce_end(ReaderProxy& reader) noexcept;
  void finish() noexcept;

 private:
  enum class Stop { done, segments_full, window_closed, paced, directed_change, question_due };

  // What may be sent.
  struct Room {
    std::int64_t cost = 0;
    Flow::Allowance bytes;
  };

  // How one reader gets one change.
  struct Form {
    DataEncoder encoder;
    bool transient = false;
    std::size_t fragment_size = 0;  // 0 if it goes whole
    std::uint32_t fragments = 0;
  };

  void push_together(ReaderProxy& reader) noexcept;
  Stop burst(ReaderProxy& lead, bool shared, SequenceNumber end, const Room& room) noexcept;
  void end_with_heartbeat(ReaderProxy& lead, bool question, Stop stop) noexcept;
  Stop fill_segments(ReaderProxy& lead, SequenceNumber end) noexcept;
  Stop put_from_cursor(ReaderProxy& lead, const Form& form) noexcept;

  void request(ReaderProxy& reader, const Repairs::Range& range) noexcept;
  std::int64_t size_of(const ReaderProxy& reader, const Repairs::Range& range) const noexcept;
  // Returns how far it has got, which may be beyond the range.
  Position resend(ReaderProxy& reader, const Repairs::Range& range) noexcept;
  Position resend(const Form& form, Position from, Position to) noexcept;

  Flow::Allowance allowance_of(const ReaderProxy& reader) const noexcept;
  // A burst lies between these two.
  void open(ReaderProxy& lead, bool shared, const Room& room) noexcept;
  void close(ReaderProxy& lead, bool shared, bool paced) noexcept;
  // If so, it is taken to be sent.
  bool is_allowed(const Form& form) noexcept {
    const bool small = form.fragments == 0;
    if (outbox_.bytes() - burst_start_ >= (small ? allowance_.small : allowance_.bulk))
      return false;
    all_small_ = all_small_ && small;
    return true;
  }

  Form form_of(const ReaderProxy& reader, const Change& change) noexcept;
  // Into `rewritten_`, if the reader needs that.
  [[gnu::noinline]] std::optional<Bytes> rewrite(const RemoteReader& reader,
                                                 const Change& change) noexcept;
  void address(ReaderProxy& lead, bool shared) noexcept;
  void put(const Form& form, std::uint32_t fragment) noexcept;
  [[gnu::noinline]] void put_gap(SequenceNumber from, SequenceNumber to, bool filtered) noexcept;
  void abandon_fragments(const ReaderProxy& reader) noexcept;
  void tell_gap(ReaderProxy& reader) noexcept;
  std::optional<Heartbeat::Group> group_info(const ReaderProxy& lead,
                                             SequenceNumber first) const noexcept;
  std::uint32_t next_count(ReaderProxy& lead) noexcept;
  void put_heartbeat(ReaderProxy& lead, Beat beat) noexcept;

  WriterStream& stream_;
  Instant now_;
  EntityPair entities_;
  bool windowed_ = false;  // the open segment batch counts against the window
  bool all_small_ = true;  // of the open burst, as are the next three
  std::int64_t cost_limit_ = 0;
  std::int64_t burst_start_ = 0;
  Flow::Allowance allowance_;
  ChangeHeader rewritten_;
  Outbox outbox_;
};

}  // namespace gannet::core
