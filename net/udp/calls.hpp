// The system calls of the data path: all that differs between io_uring and plain sockets.
#pragma once

#include <sys/socket.h>

#include <array>
#include <cstddef>
#include <cstdint>
#include <ctime>
#include <functional>
#include <memory>
#include <span>

#include "core/base/datagram.hpp"
#include "core/base/time.hpp"

namespace gannet::net {

struct Outgoing {
  int socket;
  int error;  // the result: 0 or an errno value
  msghdr message;

  // The kernel takes one buffer faster than a message header.
  bool plain() const noexcept { return message.msg_iovlen == 1 && message.msg_controllen == 0; }
};

inline constexpr std::size_t max_send_batch = 16;

// Any thread may call it.
class SendCalls {
 public:
  virtual ~SendCalls() = default;
  // Never blocks. Returns how many of the first messages it tried, which is at least one.
  virtual std::size_t send(std::span<Outgoing> batch) noexcept = 0;
  // Whether messages are only queued, so that their errors come to `LateError` instead.
  virtual bool defers() const noexcept { return false; }
  // As those of core::DatagramSender.
  virtual std::byte* borrow_buffer() noexcept { return nullptr; }
  virtual void return_buffer(std::byte* /*buffer*/) noexcept {}
  virtual std::uint64_t zero_copy_sends() const noexcept { return 0; }
};

// One datagram, or with a `segment_size` a segment batch of them that the kernel kept together
// (UDP_GRO).
struct Arrival {
  core::Bytes bytes;
  std::size_t segment_size = 0;
  core::Timestamp time = core::no_timestamp;
  const sockaddr* source = nullptr;  // if that was asked for
};

// From the cheapest call to the dearest.
enum class ReadMode {
  datagram,  // it cannot tell a segment size, a time or a source
  message,
  burst,
};

inline constexpr std::size_t max_receive_burst = 8;

// For one thread at a time. What a call returns is valid until the next.
class ReceiveCalls {
 public:
  virtual ~ReceiveCalls() = default;
  virtual std::span<const Arrival> read(int socket, ReadMode mode) noexcept = 0;
  // Sleeps until one arrival or about `timeout`. Always the same socket, and never a burst.
  virtual std::span<const Arrival> await(int socket, ReadMode mode,
                                         core::Duration timeout) noexcept = 0;
};

// Room for a burst. Only the pages that datagrams reach become resident.
class ReceiveBuffers {
 public:
  // A back end may put a header before the largest UDP payload.
  static constexpr std::size_t size = 65'536 + 128;

  ReceiveBuffers();
  ReceiveBuffers(const ReceiveBuffers&) = delete;
  ReceiveBuffers& operator=(const ReceiveBuffers&) = delete;
  ~ReceiveBuffers();

  std::byte* operator[](std::size_t index) const noexcept { return memory_ + index * size; }

 private:
  std::byte* memory_;
};

// Room for a segment size and a time.
struct alignas(cmsghdr) ReceiveControl {
  std::array<std::byte, CMSG_SPACE(sizeof(int)) + CMSG_SPACE(sizeof(timespec))> bytes;
};

// A payload with what its control messages say of it.
Arrival describe_arrival(core::Bytes payload, core::Bytes control) noexcept;

std::size_t send_by_socket_calls(std::span<Outgoing> batch) noexcept;
std::unique_ptr<SendCalls> make_socket_send_calls();
std::unique_ptr<ReceiveCalls> make_socket_receive_calls(bool tells_source);

struct UringCalls {
  std::unique_ptr<SendCalls> send;
  std::unique_ptr<ReceiveCalls> data;
};

// Each serves only its given sockets. Throws std::system_error where io_uring is refused.
UringCalls make_uring_calls(std::span<const int> send, std::span<const int> data);

using LateError = std::function<void(int error, bool was_segment_batch)>;
// Sends that a kernel thread on `cpu` makes. It throws likewise.
std::unique_ptr<SendCalls> make_polled_send_calls(std::span<const int> sockets, unsigned cpu,
                                                  LateError failed);

}  // namespace gannet::net
