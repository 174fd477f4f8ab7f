// The sending end of a reliable stream (XRCE 8.4.14.1), in its owner's memory.
//
// Each submessage lies whole in the queue until it is acknowledged, and is cut into fragments only
// as it is sent. It goes in a message of its own.
#pragma once

#include "xrce/stream/input.hpp"

namespace gannet::xrce {

class ReliableOutput {
 public:
  // What the queue spends on each submessage.
  static constexpr std::size_t overhead = 4;

  ReliableOutput() = default;
  // `header` is that of the first message, and `mtu` bounds every message.
  ReliableOutput(const Header& header, std::size_t mtu, std::span<std::byte> storage)
      : header_(header), room_(mtu - header.size()), storage_(storage) {}

  // Carries the queue over to other storage, which must be large enough for it.
  void move_to(std::span<std::byte> storage);
  std::size_t bytes_queued() const { return tail_ - head_; }
  bool empty() const { return head_ == tail_; }
  // Whether a further message could be sent at once.
  bool window_open() const { return queued_ < stream_window; }
  Sequence first_unacknowledged() const { return header_.sequence; }

  // Room for one submessage, or empty. `commit` then queues it.
  std::span<std::byte> reserve(std::size_t size);
  void commit(std::size_t size);

  // Composes the next message that is due, repairs first, in a buffer of the MTU. Empty if none is.
  Bytes next_message(std::span<std::byte> buffer);
  // True if it brought news, after which the wait for a heartbeat starts again.
  bool hear(const AckNack& acknack);
  // How long to wait for an acknowledgement. It doubles with each heartbeat that brings no news, so
  // that a sleeping peer is left in peace.
  std::uint32_t heartbeat_delay_ms() const { return 20U << unanswered_; }
  Heartbeat heartbeat();

 private:
  Bytes record_at(std::size_t offset) const;
  std::size_t fragment_size() const { return (room_ - submessage_header_size) / 4 * 4; }
  std::size_t message_count(std::size_t size) const;
  Bytes compose(unsigned distance, std::span<std::byte> buffer) const;

  Header header_;  // its sequence number is the first unacknowledged
  std::size_t room_ = 0;
  std::span<std::byte> storage_;
  std::size_t head_ = 0;
  std::size_t tail_ = 0;
  std::size_t head_acknowledged_ = 0;  // messages of the submessage at the head
  std::size_t queued_ = 0;             // messages that are not acknowledged
  unsigned sent_ = 0;                  // of those
  // Bit 0 is the first unacknowledged message.
  std::uint32_t to_repair_ = 0;
  std::uint32_t repaired_ = 0;  // since the last heartbeat
  unsigned unanswered_ = 0;
};

}  // namespace gannet::xrce
