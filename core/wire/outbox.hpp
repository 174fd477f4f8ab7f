// The one place where RTPS messages are built. It packs submessages into datagrams, those into
// segment batches, and hands all of them to the sender in one call. Large bodies are not copied: a
// batch gathers them from their chunks. An outbox lives on the stack for one call into the
// protocol.
#pragma once

#include <cstddef>
#include <cstdint>

#include "core/wire/control.hpp"
#include "core/wire/data.hpp"
#include "core/wire/position.hpp"

namespace gannet::core {

struct ReaderProxy;

class Outbox {
 public:
  // Whose stream a batch belongs to, and where in it the batch begins.
  struct Mark {
    ReaderProxy* reader = nullptr;
    bool shared = false;
    Position position;
  };
  // Told of each batch that the sender had no room for. After one, all the rest are refused too.
  using Refused = void (*)(const Mark& mark, std::int64_t cost, std::int64_t bytes) noexcept;

  // What a datagram with one change holds besides it, at most.
  static constexpr std::size_t framing_size =
      message_header_size + info_destination_size + info_timestamp_size;
  // What Linux charges a socket for a datagram beside its bytes.
  static constexpr std::int64_t datagram_overhead = 768;
  // Each batch leaves this much for the heartbeats that end it.
  static constexpr std::size_t tail_size = 128;

  Outbox(DatagramSender& sender, const GuidPrefix& source, std::uint8_t dscp = 0,
         Refused refused = nullptr) noexcept
      : sender_(sender), source_(source), refused_(refused), dscp_(dscp) {}
  Outbox(const Outbox&) = delete;
  Outbox& operator=(const Outbox&) = delete;

  // Starts a new batch. A null `participant` means whichever receive it. The arguments last.
  void address(const Locator& locator, std::size_t max_datagram,
               const GuidPrefix* participant) noexcept;

  // Whether the open datagram can take `size` more bytes.
  bool fits(std::size_t size) const noexcept { return size_ + size <= limit_; }
  // Whether they would begin no further one.
  bool has_room(std::size_t size) const noexcept { return size_ == 0 || fits(size); }
  bool in_first_datagram() const noexcept { return closed_ == 0; }
  // Whether a change's submessage would leave the batch no room for its tail.
  bool would_overfill(std::size_t size) const noexcept {
    if (fits(size + info_timestamp_size)) return closed_ == 0 && size_ + size > most_in_batch;
    const std::size_t segment = closed_ != 0 ? segment_ : size_;
    return size_ != 0 && (closed_ + 3 > max_segments || (closed_ + 2) * segment > most_in_batch);
  }

  // `fragment` and its size, if given, select a DATA_FRAG. A `transient` body is always copied.
  template <class... Fragment>
  [[gnu::always_inline]] void put_change(EntityPair entities, const DataEncoder& change,
                                         bool transient, Fragment... fragment) noexcept {
    const Timestamp timestamp = change.header().source_timestamp;
    const std::size_t size = change.size(fragment...);
    const bool gathers = size >= least_gathered && !transient;
    const std::size_t copied = gathers ? change.fragment_overhead() + 32 : size;
    if (!fits(size + (timestamp != timestamp_ ? info_timestamp_size : 0)) || !can_hold(copied)) {
      next_datagram(size + (timestamp != no_timestamp ? info_timestamp_size : 0), copied);
    }
    ByteCursor out(next_);
    if (timestamp != timestamp_) put_info_timestamp(out, timestamp);
    timestamp_ = timestamp;
    grow(out.position() - next_ + size);
    const DataEncoder::Slice slice = change.put_head(out, entities, fragment...);
    if (gathers && !slice.body.empty()) {
      next_ = out.position();
      end_part();
      parts_.items[part_count_++] = slice.body;
    } else {
      out.bytes(slice.body);
    }
    out.zeros(slice.zeros);
    next_ = out.position();
  }

  template <class Control>
  void put(EntityPair entities, const Control& control) noexcept {
    const std::size_t size = encoded_size(control);
    if (!fits(size) || !can_hold(size)) next_datagram(size, size);
    encode(ByteCursor(next_), entities, control);
    next_ += size;
    grow(size);
  }

  void end_batch() noexcept;
  void send() noexcept;

  // Of all so far, in the receiver's socket buffer.
  std::int64_t cost() const noexcept { return cost_; }
  // Likewise, on the wire.
  std::int64_t bytes() const noexcept { return bytes_of(cost_, datagrams_); }
  std::uint64_t datagrams_sent() const noexcept { return datagrams_sent_; }

  Mark mark;  // of whatever is put next

 private:
  static constexpr std::size_t most_in_batch = max_datagram_size - tail_size;
  // The kernel takes longer over one more part than it takes to copy fewer bytes than this.
  static constexpr std::size_t least_gathered = 2048;
  static constexpr std::size_t most_padding = 256;
  static constexpr std::size_t scratch_size = send_buffer_size;
  static constexpr std::size_t max_batches = 64;

  struct Batch {
    Mark mark;
    std::int64_t cost = 0;
    std::size_t datagrams = 0;
  };

  // An array that costs nothing until its items are assigned.
  template <class T, std::size_t size>
  union Room {
    Room() noexcept {}
    T items[size];
  };

  static std::int64_t bytes_of(std::int64_t cost, std::size_t datagrams) noexcept {
    return cost - static_cast<std::int64_t>(datagrams) * (datagram_overhead - wire_overhead);
  }
  bool can_hold(std::size_t copied) const noexcept {
    return scratch_used() + copied + framing_size <= scratch_size &&
           part_count_ + 4 <= max_datagram_parts;
  }
  std::size_t scratch_used() const noexcept { return next_ - base_; }
  void grow(std::size_t size) noexcept {
    size_ += size;
    cost_ += static_cast<std::int64_t>(size);
  }
  void end_part() noexcept {
    if (next_ != part_start_) parts_.items[part_count_++] = {part_start_, next_};
    part_start_ = next_;
  }
  [[gnu::noinline]] void next_datagram(std::size_t size, std::size_t copied) noexcept;

  DatagramSender& sender_;
  const GuidPrefix& source_;
  Refused refused_;
  std::uint8_t dscp_;
  bool full_ = false;

  const Locator* locator_ = nullptr;
  const GuidPrefix* participant_ = nullptr;
  std::size_t max_datagram_ = 0;

  // The open batch, and its open datagram.
  Batch batch_;
  std::size_t first_part_ = 0;
  std::size_t closed_ = 0;
  std::size_t segment_ = 0;
  std::size_t size_ = 0;
  std::size_t limit_ = 0;
  Timestamp timestamp_ = no_timestamp;

  std::int64_t cost_ = 0;
  std::size_t datagrams_ = 0;
  std::uint64_t datagrams_sent_ = 0;
  std::size_t batch_count_ = 0;
  std::size_t part_count_ = 0;
  Room<Datagram, max_batches> entries_;
  Room<Batch, max_batches> batches_;
  Room<Bytes, max_datagram_parts> parts_;
  Room<std::byte, scratch_size> scratch_;
  std::byte* base_ = scratch_.items;  // or, until the next `send`, a buffer of the sender's
  std::byte* next_ = base_;
  std::byte* part_start_ = next_;
};

}  // namespace gannet::core
