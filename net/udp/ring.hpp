// An io_uring, with the sockets that it serves registered.
#pragma once

#include <liburing.h>

#include <algorithm>
#include <cerrno>
#include <vector>

#include "core/base/descriptor.hpp"
#include "net/udp/calls.hpp"
#include "net/udp/send_buffers.hpp"

namespace gannet::net {

// From Linux 6.2; liburing 2.3 lacks the names.
inline constexpr std::uint16_t report_usage_flag = 1U << 3;
inline constexpr std::uint32_t was_copied_flag = 1U << 31;
// A send's tag is its place in the batch, with the index of any buffer of its above that.
inline constexpr std::uint64_t buffer_tag_unit = max_send_batch;

// For one thread at a time.
class Ring {
 public:
  struct Polled {
    unsigned entries;
    unsigned cpu;
    unsigned idle_milliseconds;  // after which the kernel's thread sleeps
  };

  // Only a ring with `buffers` sends without a copy.
  explicit Ring(std::span<const int> sockets, SendBuffers* buffers = nullptr) : buffers_(buffers) {
    // Both flags only save work, and kernels before 5.19 refuse them.
    int result = io_uring_queue_init(max_send_batch, &ring_,
                                     IORING_SETUP_COOP_TASKRUN | IORING_SETUP_SUBMIT_ALL);
    if (result == -EINVAL) result = io_uring_queue_init(max_send_batch, &ring_, 0);
    adopt(result, sockets);
  }
  Ring(std::span<const int> sockets, const Polled& polled) : buffers_(nullptr) {
    io_uring_params parameters{.flags = IORING_SETUP_SQPOLL | IORING_SETUP_SQ_AFF,
                               .sq_thread_cpu = polled.cpu,
                               .sq_thread_idle = polled.idle_milliseconds};
    adopt(io_uring_queue_init_params(polled.entries, &ring_, &parameters), sockets);
  }
  Ring(const Ring&) = delete;
  Ring& operator=(const Ring&) = delete;
  ~Ring() {
    // A ring is torn down in the background, and would keep the ports bound until then.
    if (!registered_.empty()) io_uring_unregister_files(&ring_);
    file_.release();
    io_uring_queue_exit(&ring_);
  }

  io_uring* get() noexcept { return &ring_; }
  // Null if the queue is full, as only a polled one can be.
  io_uring_sqe* next_request() noexcept { return io_uring_get_sqe(&ring_); }

  void finish_request(io_uring_sqe* request, std::uint64_t tag) const noexcept {
    request->user_data = tag;
    const auto slot = std::find(registered_.begin(), registered_.end(), request->fd);
    if (slot == registered_.end()) return;
    request->fd = static_cast<int>(slot - registered_.begin());
    request->flags |= IOSQE_FIXED_FILE;
  }

  struct Completion {
    std::uint64_t tag;
    int result;
    std::uint32_t flags;
  };

  // Submits what is queued, and waits if need be. The kernel may still be using the caller's
  // memory, so there is no giving up after a signal or a passing shortage.
  Completion next_completion() noexcept {
    if (io_uring_sq_ready(&ring_) > 0) io_uring_submit(&ring_);
    for (io_uring_cqe* entry = nullptr;;) {
      while (io_uring_peek_cqe(&ring_, &entry) != 0) io_uring_submit_and_wait(&ring_, 1);
      const Completion completion{entry->user_data, entry->res, entry->flags};
      io_uring_cqe_seen(&ring_, entry);
      if ((completion.flags & IORING_CQE_F_NOTIF) == 0) [[likely]]
        return completion;
      if ((static_cast<std::uint32_t>(completion.result) & was_copied_flag) != 0) buffers_->pause();
      buffers_->release(completion.tag / buffer_tag_unit);
    }
  }

  SendBuffers* buffers() const noexcept { return buffers_; }

 private:
  void adopt(int result, std::span<const int> sockets) {
    if (result < 0) throw_system_error("io_uring_setup", -result);
    // This feature (Linux 5.11) also implies every operation that is used without a probe.
    if ((ring_.features & IORING_FEAT_EXT_ARG) == 0) {
      io_uring_queue_exit(&ring_);
      throw_system_error("io_uring before Linux 5.11", ENOSYS);
    }
    // A forked child that had the ring would keep its sockets bound.
    file_ = Descriptor(ring_.ring_fd);
    io_uring_ring_dontfork(&ring_);
    if (io_uring_register_files(&ring_, sockets.data(), static_cast<unsigned>(sockets.size())) ==
        0) {
      registered_.assign(sockets.begin(), sockets.end());
    }
  }

  SendBuffers* const buffers_;
  io_uring ring_{};
  Descriptor file_;
  std::vector<int> registered_;
};

}  // namespace gannet::net
