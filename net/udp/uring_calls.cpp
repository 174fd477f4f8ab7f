// The io_uring back end.
//
// A request belongs to the thread that submitted it: it completes only when that thread runs, and
// is cancelled when that thread exits. Callers change from one call to the next, so no request
// outlives the call that made it. That also leaves unread datagrams in the socket, where epoll sees
// them. Only the news that a zero-copy send has left its buffer comes later, to whichever thread
// next uses that ring.
#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>
#include <atomic>
#include <cerrno>
#include <cstring>
#include <memory>
#include <optional>
#include <vector>

#include "net/udp/ring.hpp"

namespace gannet::net {
namespace {

// A ring that any thread may use, one at a time. Its holder may be stalled, so nobody waits for it.
class alignas(64) Lane {
 public:
  // A buffer stays in use until its ring is next used, so only the busiest lane should have them.
  explicit Lane(std::span<const int> sockets, std::unique_ptr<SendBuffers> buffers = {})
      : buffers_(std::move(buffers)), ring_(sockets, buffers_.get()) {}

  SendBuffers& buffers() const noexcept { return *buffers_; }

  Ring* try_enter() noexcept {
    return busy_.exchange(true, std::memory_order_acquire) ? nullptr : &ring_;
  }
  void leave() noexcept { busy_.store(false, std::memory_order_release); }  // hands the ring on

 private:
  std::atomic<bool> busy_ = false;
  const std::unique_ptr<SendBuffers> buffers_;
  Ring ring_;
};

class UringSendCalls final : public SendCalls {
 public:
  UringSendCalls(std::shared_ptr<Lane> common, std::span<const int> sockets)
      : lanes_{std::move(common), std::make_shared<Lane>(sockets),
               std::make_shared<Lane>(sockets)} {}

  std::size_t send(std::span<Outgoing> batch) noexcept override {
    for (const auto& lane : lanes_) {
      Ring* const ring = lane->try_enter();
      if (ring == nullptr) continue;
      submit(*ring, batch);
      lane->leave();
      return batch.size();
    }
    return send_by_socket_calls(batch);
  }

  std::byte* borrow_buffer() noexcept override { return lanes_[0]->buffers().borrow(); }
  void return_buffer(std::byte* buffer) noexcept override {
    SendBuffers& buffers = lanes_[0]->buffers();
    if (const auto index = buffers.index_of(buffer)) buffers.release(*index);
  }
  std::uint64_t zero_copy_sends() const noexcept override {
    return zero_copy_sends_.load(std::memory_order_relaxed);
  }

 private:
  static std::optional<std::size_t> buffer_of(const Ring& ring, const msghdr& message) noexcept {
    if (message.msg_iovlen != 1 || message.msg_iov->iov_len < SendBuffers::least_batch ||
        ring.buffers() == nullptr) {
      return std::nullopt;
    }
    return ring.buffers()->index_of(message.msg_iov->iov_base);
  }

  void submit(Ring& ring, std::span<Outgoing> batch) noexcept {
    for (std::size_t index = 0; index < batch.size(); ++index) {
      const Outgoing& outgoing = batch[index];
      const msghdr& message = outgoing.message;
      io_uring_sqe* request = ring.next_request();
      const std::optional<std::size_t> buffer = buffer_of(ring, message);
      if (buffer) {
        ring.buffers()->retain(*buffer);
        io_uring_prep_sendmsg_zc(request, outgoing.socket, &message, MSG_DONTWAIT);
        request->ioprio |= report_usage_flag;
      } else if (outgoing.plain() && message.msg_name == nullptr) {
        io_uring_prep_send(request, outgoing.socket, message.msg_iov->iov_base,
                           message.msg_iov->iov_len, MSG_DONTWAIT);
      } else {
        io_uring_prep_sendmsg(request, outgoing.socket, &message, MSG_DONTWAIT);
      }
      ring.finish_request(request, index + buffer.value_or(0) * buffer_tag_unit);
    }
    for (std::size_t left = batch.size(); left > 0; --left) {
      const Ring::Completion completion = ring.next_completion();
      Outgoing& outgoing = batch[completion.tag % buffer_tag_unit];
      outgoing.error = std::max(-completion.result, 0);
      if (buffer_of(ring, outgoing.message))
        finish_zero_copy(*ring.buffers(), completion, outgoing);
    }
  }

  void finish_zero_copy(SendBuffers& buffers, const Ring::Completion& completion,
                        Outgoing& outgoing) noexcept {
    if ((completion.flags & IORING_CQE_F_MORE) == 0)
      buffers.release(completion.tag / buffer_tag_unit);
    if (outgoing.error == 0) {
      zero_copy_sends_.store(zero_copy_sends() + 1, std::memory_order_relaxed);
    } else if (outgoing.error != EAGAIN) {  // an older kernel, or the limit on locked memory
      buffers.pause();
      send_by_socket_calls({&outgoing, 1});
    }
  }

  std::atomic<std::uint64_t> zero_copy_sends_ = 0;  // the first lane's holder counts
  std::array<std::shared_ptr<Lane>, 3> lanes_;
};

class UringReceiveCalls final : public ReceiveCalls {
 public:
  UringReceiveCalls(std::shared_ptr<Lane> common, std::span<const int> sockets)
      : common_(std::move(common)), ring_(sockets) {
    // A sandbox may allow a ring and yet refuse to run it.
    io_uring_prep_nop(ring_.next_request());
    const int result = io_uring_submit(ring_.get());
    if (result < 0) throw_system_error("io_uring_enter", -result);
    ring_.next_completion();
    multishot_ = provide_buffers();
  }
  ~UringReceiveCalls() override {
    if (provided_ == nullptr) return;
    io_uring_unregister_buf_ring(ring_.get(), 0);
    munmap(provided_, provided_size);
  }

  std::span<const Arrival> read(int socket, ReadMode mode) noexcept override {
    if (mode == ReadMode::burst && multishot_) return read_burst(socket);
    Ring* const common = common_->try_enter();
    Ring& ring = common != nullptr ? *common : ring_;
    request_one(ring, socket, mode, MSG_DONTWAIT);
    const int result = ring.next_completion().result;
    if (common != nullptr) common_->leave();
    return one_arrival(result);
  }

  std::span<const Arrival> await(int socket, ReadMode mode,
                                 core::Duration timeout) noexcept override {
    request_one(ring_, socket, mode, 0);
    __kernel_timespec limit{timeout.count() / 1'000'000'000, timeout.count() % 1'000'000'000};
    io_uring_cqe* entry = nullptr;
    io_uring_submit_and_wait_timeout(ring_.get(), &entry, 1, &limit, nullptr);
    if (io_uring_cq_ready(ring_.get()) == 0) cancel_receive();
    return one_arrival(next_receive().result);
  }

 private:
  enum Tag : std::uint64_t { receive_tag = 1, cancel_tag };
  static constexpr std::size_t provided_size = max_receive_burst * sizeof(io_uring_buf);

  void request_one(Ring& ring, int socket, ReadMode mode, int flags) noexcept {
    io_uring_sqe* request = ring.next_request();
    if (mode == ReadMode::datagram) {
      message_.msg_controllen = 0;
      io_uring_prep_recv(request, socket, buffers_[0], ReceiveBuffers::size, flags);
    } else {
      message_.msg_controllen = sizeof control_;
      io_uring_prep_recvmsg(request, socket, &message_, flags);
    }
    ring.finish_request(request, receive_tag);
  }

  std::span<const Arrival> one_arrival(int result) noexcept {
    if (result < 0) return {};
    arrivals_[0] = describe_arrival({buffers_[0], static_cast<std::size_t>(result)},
                                    {control_.bytes.data(), message_.msg_controllen});
    return {arrivals_.data(), 1};
  }

  // With MSG_DONTWAIT a multishot receive ends by itself, when the socket or the buffers run out.
  std::span<const Arrival> read_burst(int socket) noexcept {
    msghdr layout{.msg_controllen = sizeof control_};
    io_uring_sqe* request = ring_.next_request();
    io_uring_prep_recvmsg_multishot(request, socket, &layout, MSG_DONTWAIT);
    request->flags |= IOSQE_BUFFER_SELECT;
    request->buf_group = 0;
    ring_.finish_request(request, receive_tag);
    io_uring_submit(ring_.get());

    std::size_t count = 0;
    Ring::Completion completion{.flags = IORING_CQE_F_MORE};
    while ((completion.flags & IORING_CQE_F_MORE) != 0) {
      // Some kernels keep it armed all the same.
      if (io_uring_cq_ready(ring_.get()) == 0) cancel_receive();
      completion = next_receive();
      if ((completion.flags & IORING_CQE_F_BUFFER) == 0) continue;
      const auto buffer = static_cast<std::uint16_t>(completion.flags >> IORING_CQE_BUFFER_SHIFT);
      arrivals_[count] = completion.result > 0 ? unpack(buffers_[buffer]) : Arrival{};
      offer(buffer, count++);
    }
    // The kernel touches them again only in the next call, when the arrivals are done with.
    io_uring_buf_ring_advance(provided_, static_cast<int>(count));
    if (completion.result == -EINVAL) {  // before Linux 6.0
      multishot_ = false;
      return read(socket, ReadMode::message);
    }
    return {arrivals_.data(), count};
  }

  static Arrival unpack(const std::byte* buffer) noexcept {
    io_uring_recvmsg_out header;
    std::memcpy(&header, buffer, sizeof header);
    const std::byte* control = buffer + sizeof header;
    return describe_arrival({control + sizeof(ReceiveControl), header.payloadlen},
                            {control, header.controllen});
  }

  void cancel_receive() noexcept {
    io_uring_sqe* request = ring_.next_request();
    io_uring_prep_cancel64(request, receive_tag, 0);
    request->user_data = cancel_tag;
    ++cancels_;
  }

  // Leaves no completion of a cancellation behind the receive's last one.
  Ring::Completion next_receive() noexcept {
    Ring::Completion completion = ring_.next_completion();
    for (; completion.tag == cancel_tag; completion = ring_.next_completion()) --cancels_;
    if ((completion.flags & IORING_CQE_F_MORE) == 0) {
      for (; cancels_ > 0; --cancels_) ring_.next_completion();
    }
    return completion;
  }

  bool provide_buffers() noexcept {
    void* memory =
        mmap(nullptr, provided_size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (memory == MAP_FAILED) return false;
    provided_ = static_cast<io_uring_buf_ring*>(memory);
    io_uring_buf_reg registration{.ring_addr = reinterpret_cast<std::uintptr_t>(memory),
                                  .ring_entries = max_receive_burst};
    if (io_uring_register_buf_ring(ring_.get(), &registration, 0) != 0) return false;
    for (std::uint16_t buffer = 0; buffer < max_receive_burst; ++buffer) offer(buffer, buffer);
    io_uring_buf_ring_advance(provided_, max_receive_burst);
    return true;
  }

  void offer(std::uint16_t buffer, std::size_t place) noexcept {
    io_uring_buf_ring_add(provided_, buffers_[buffer], ReceiveBuffers::size, buffer,
                          io_uring_buf_ring_mask(max_receive_burst), static_cast<int>(place));
  }

  ReceiveBuffers buffers_;
  std::shared_ptr<Lane> common_;
  Ring ring_;
  io_uring_buf_ring* provided_ = nullptr;
  bool multishot_ = false;
  unsigned cancels_ = 0;
  iovec vector_{buffers_[0], ReceiveBuffers::size};
  ReceiveControl control_{};
  msghdr message_{.msg_iov = &vector_, .msg_iovlen = 1, .msg_control = &control_};
  std::array<Arrival, max_receive_burst> arrivals_{};
};

}  // namespace

UringCalls make_uring_calls(std::span<const int> send, std::span<const int> data) {
  // A thread that sends and polls in turn is about half a microsecond a sample faster on one ring
  // than on two, so both try the same one first.
  std::vector<int> both(send.begin(), send.end());
  both.insert(both.end(), data.begin(), data.end());
  const auto common = std::make_shared<Lane>(both, std::make_unique_for_overwrite<SendBuffers>());
  return {std::make_unique<UringSendCalls>(common, send),
          std::make_unique<UringReceiveCalls>(common, data)};
}

}  // namespace gannet::net
