// The plain-socket back end.
#include <netinet/in.h>
#include <netinet/udp.h>
#include <sys/mman.h>

#include <algorithm>
#include <cerrno>
#include <cstring>

#include "core/base/descriptor.hpp"
#include "core/base/system_call.hpp"
#include "net/transport/address.hpp"
#include "net/udp/calls.hpp"

namespace gannet::net {
namespace {

[[gnu::always_inline]] inline void send_alone(Outgoing& outgoing) noexcept {
  const msghdr& message = outgoing.message;
  const ssize_t sent =
      outgoing.plain() ? core::system_call(SYS_sendto, outgoing.socket, message.msg_iov->iov_base,
                                           message.msg_iov->iov_len, MSG_DONTWAIT, message.msg_name,
                                           message.msg_namelen)
                       : core::system_call(SYS_sendmsg, outgoing.socket, &message, MSG_DONTWAIT);
  outgoing.error = sent < 0 ? static_cast<int>(-sent) : 0;
}

class SocketSendCalls final : public SendCalls {
 public:
  std::size_t send(std::span<Outgoing> batch) noexcept override {
    if (batch.size() != 1) return send_by_socket_calls(batch);
    send_alone(batch.front());
    return 1;
  }
};

class SocketReceiveCalls final : public ReceiveCalls {
 public:
  explicit SocketReceiveCalls(bool tells_source) {
    for (std::size_t index = 0; index < max_receive_burst; ++index) {
      vectors_[index] = {buffers_[index], ReceiveBuffers::size};
      messages_[index].msg_hdr = {.msg_name = tells_source ? &sources_[index] : nullptr,
                                  .msg_namelen = sizeof(SocketAddress),
                                  .msg_iov = &vectors_[index],
                                  .msg_iovlen = 1,
                                  .msg_control = &controls_[index]};
    }
  }

  std::span<const Arrival> read(int socket, ReadMode mode) noexcept override {
    return mode == ReadMode::burst ? read_burst(socket) : read_one(socket, mode, MSG_DONTWAIT);
  }

  std::span<const Arrival> await(int socket, ReadMode mode,
                                 core::Duration timeout) noexcept override {
    if (timeout != timeout_) {
      const auto microseconds = timeout.count() / 1000;
      const timeval limit{microseconds / 1'000'000, microseconds % 1'000'000};
      if (setsockopt(socket, SOL_SOCKET, SO_RCVTIMEO, &limit, sizeof limit) != 0) return {};
      timeout_ = timeout;
    }
    return read_one(socket, mode, 0);
  }

 private:
  [[gnu::always_inline]] std::span<const Arrival> read_one(int socket, ReadMode mode,
                                                           int flags) noexcept {
    msghdr& message = messages_[0].msg_hdr;
    message.msg_controllen = mode == ReadMode::datagram ? 0 : sizeof(ReceiveControl);
    const ssize_t size = mode == ReadMode::datagram
                             ? core::system_call(SYS_recvfrom, socket, buffers_[0],
                                                 ReceiveBuffers::size, flags, nullptr, nullptr)
                             : core::system_call(SYS_recvmsg, socket, &message, flags);
    if (size < 0) return {};
    record(0, size);
    return {arrivals_.data(), 1};
  }

  std::span<const Arrival> read_burst(int socket) noexcept {
    for (mmsghdr& message : messages_) message.msg_hdr.msg_controllen = sizeof(ReceiveControl);
    const int count = recvmmsg(socket, messages_.data(), max_receive_burst, MSG_DONTWAIT, nullptr);
    if (count < 0) return {};
    for (int index = 0; index < count; ++index) record(index, messages_[index].msg_len);
    return {arrivals_.data(), static_cast<std::size_t>(count)};
  }

  void record(std::size_t index, std::size_t size) noexcept {
    arrivals_[index] =
        describe_arrival({buffers_[index], size},
                         {controls_[index].bytes.data(), messages_[index].msg_hdr.msg_controllen});
    arrivals_[index].source = &sources_[index].any;
  }

  ReceiveBuffers buffers_;
  std::array<iovec, max_receive_burst> vectors_{};
  std::array<ReceiveControl, max_receive_burst> controls_{};
  std::array<SocketAddress, max_receive_burst> sources_{};
  std::array<mmsghdr, max_receive_burst> messages_{};
  std::array<Arrival, max_receive_burst> arrivals_{};
  core::Duration timeout_{};
};

}  // namespace

ReceiveBuffers::ReceiveBuffers() {
  void* memory = mmap(nullptr, size * max_receive_burst, PROT_READ | PROT_WRITE,
                      MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (memory == MAP_FAILED) throw_system_error("mapping the receive buffers");
  memory_ = static_cast<std::byte*>(memory);
}

ReceiveBuffers::~ReceiveBuffers() { munmap(memory_, size * max_receive_burst); }

Arrival describe_arrival(core::Bytes payload, core::Bytes control) noexcept {
  Arrival arrival{payload};
  while (control.size() >= sizeof(cmsghdr)) {
    cmsghdr header;
    std::memcpy(&header, control.data(), sizeof header);
    if (header.cmsg_len < sizeof header || header.cmsg_len > control.size()) break;
    const std::byte* const value = control.data() + CMSG_LEN(0);
    if (header.cmsg_level == SOL_UDP && header.cmsg_type == UDP_GRO) {
      int size = 0;
      std::memcpy(&size, value, sizeof size);
      arrival.segment_size = size;
    } else if (header.cmsg_level == SOL_SOCKET && header.cmsg_type == SCM_TIMESTAMPNS) {
      timespec time{};
      std::memcpy(&time, value, sizeof time);
      arrival.time =
          core::Timestamp{std::chrono::seconds(time.tv_sec) + core::Duration(time.tv_nsec)};
    }
    control = control.subspan(std::min<std::size_t>(CMSG_ALIGN(header.cmsg_len), control.size()));
  }
  return arrival;
}

std::size_t send_by_socket_calls(std::span<Outgoing> batch) noexcept {
  std::size_t run = 1;
  while (run < batch.size() && batch[run].socket == batch[0].socket) ++run;
  if (run == 1) {
    send_alone(batch[0]);
    return 1;
  }
  std::array<mmsghdr, max_send_batch> messages;
  for (std::size_t index = 0; index < run; ++index) {
    messages[index] = {batch[index].message, 0};
    batch[index].error = 0;
  }
  // It reports an error only for the first message; a later one comes up again in the next call.
  const int sent =
      sendmmsg(batch[0].socket, messages.data(), static_cast<unsigned>(run), MSG_DONTWAIT);
  if (sent > 0) return sent;
  batch[0].error = errno;
  return 1;
}

std::unique_ptr<SendCalls> make_socket_send_calls() { return std::make_unique<SocketSendCalls>(); }

std::unique_ptr<ReceiveCalls> make_socket_receive_calls(bool tells_source) {
  return std::make_unique<SocketReceiveCalls>(tells_source);
}

}  // namespace gannet::net
