// Sends without a system call: each message is copied to a queue, which a kernel thread polls
// (IORING_SETUP_SQPOLL). That thread owns the requests, so they may outlive their callers.
#include <netinet/udp.h>

#include <atomic>
#include <cstring>
#include <optional>

#include "net/transport/address.hpp"
#include "net/udp/ring.hpp"

namespace gannet::net {
namespace {

class PolledSendCalls final : public SendCalls {
 public:
  PolledSendCalls(std::span<const int> sockets, unsigned cpu, LateError failed)
      : failed_(std::move(failed)), ring_(sockets, {slot_count, cpu, idle_milliseconds}) {}
  // A participant's goodbye is among the last.
  ~PolledSendCalls() override {
    while (oldest_ != next_) complete(ring_.next_completion());
  }

  bool defers() const noexcept override { return true; }

  std::size_t send(std::span<Outgoing> batch) noexcept override {
    // Going round the queue may overtake what is in it, so that is only for a holder that stalls.
    for (int attempts = 4096; busy_.exchange(true, std::memory_order_acquire);) {
      while (busy_.load(std::memory_order_relaxed)) {
        if (--attempts <= 0) return send_by_socket_calls(batch);
      }
    }
    while (io_uring_cq_ready(ring_.get()) != 0) complete(ring_.next_completion());
    std::size_t tried = 0;
    for (bool has_room = true; has_room && tried != batch.size(); ++tried) {
      has_room = enqueue(batch[tried]);
      batch[tried].error = has_room ? 0 : EAGAIN;
    }
    io_uring_submit(ring_.get());  // a system call only if the thread has gone to sleep
    busy_.store(false, std::memory_order_release);
    return tried;
  }

 private:
  static constexpr unsigned slot_count = 256;
  static constexpr std::size_t storage_size = std::size_t{1} << 20;
  static constexpr unsigned idle_milliseconds = 1000;

  // The control messages and then the payload lie in the storage.
  struct Slot {
    msghdr message;
    iovec payload;
    SocketAddress address;
    std::size_t start;
    bool done;
  };

  // The storage is a ring. An empty one starts again, where the caches are warm.
  std::optional<std::size_t> find_room(std::size_t size) noexcept {
    if (oldest_ == next_) oldest_ = next_ = end_ = 0;
    if (next_ - oldest_ == slot_count) return std::nullopt;
    const std::size_t first = oldest_ == next_ ? 0 : slots_[oldest_ % slot_count].start;
    if (end_ < first) return end_ + size < first ? std::optional(end_) : std::nullopt;
    if (end_ + size <= storage_size) return end_;
    return size < first ? std::optional<std::size_t>(0) : std::nullopt;
  }

  bool enqueue(const Outgoing& outgoing) noexcept {
    const msghdr& given = outgoing.message;
    const std::span<const iovec> parts(given.msg_iov, given.msg_iovlen);
    std::size_t size = 0;
    for (const iovec& part : parts) size += part.iov_len;
    const std::size_t room = CMSG_ALIGN(given.msg_controllen + size + 1);
    const std::optional<std::size_t> start = find_room(room);
    io_uring_sqe* const request = start ? ring_.next_request() : nullptr;
    if (!start || request == nullptr) return false;
    end_ = *start + room;

    Slot& slot = slots_[next_ % slot_count];
    std::byte* const control = &storage_[*start];
    std::byte* place = std::copy_n(static_cast<const std::byte*>(given.msg_control),
                                   given.msg_controllen, control);
    slot.payload = {place, size};
    for (const iovec& part : parts)
      place = std::copy_n(static_cast<const std::byte*>(part.iov_base), part.iov_len, place);
    std::memcpy(&slot.address, given.msg_name, given.msg_namelen);
    slot.message = {&slot.address, given.msg_namelen,   &slot.payload, 1,
                    control,       given.msg_controllen};
    slot.start = *start;
    slot.done = false;
    io_uring_prep_sendmsg(request, outgoing.socket, &slot.message, MSG_DONTWAIT);
    ring_.finish_request(request, next_++);
    return true;
  }

  void complete(const Ring::Completion& completion) noexcept {
    Slot& slot = slots_[completion.tag % slot_count];
    slot.done = true;
    if (completion.result < 0) {
      const cmsghdr* const first = CMSG_FIRSTHDR(&slot.message);
      failed_(-completion.result, first != nullptr && first->cmsg_level == SOL_UDP);
    }
    while (oldest_ != next_ && slots_[oldest_ % slot_count].done) ++oldest_;
  }

  const LateError failed_;
  // Acquire and release (queue): all below.
  std::atomic<bool> busy_ = false;
  std::size_t oldest_ = 0;
  std::size_t next_ = 0;
  std::size_t end_ = 0;  // of the newest in the storage
  std::array<Slot, slot_count> slots_{};
  std::vector<std::byte> storage_ = std::vector<std::byte>(storage_size);
  Ring ring_;
};

}  // namespace

std::unique_ptr<SendCalls> make_polled_send_calls(std::span<const int> sockets, unsigned cpu,
                                                  LateError failed) {
  return std::make_unique<PolledSendCalls>(sockets, cpu, std::move(failed));
}

}  // namespace gannet::net
