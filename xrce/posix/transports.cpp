#include "xrce/posix/transports.hpp"

#include <netdb.h>
#include <netinet/tcp.h>
#include <poll.h>

#include <algorithm>
#include <cerrno>
#include <climits>
#include <cstring>
#include <ctime>

namespace gannet::xrce {
namespace {

// How long connecting or sending may take before the message counts as lost.
constexpr std::uint32_t send_timeout_ms = 1000;

// On a closed descriptor it only sleeps, so that the caller does not spin.
bool wait_for(const Descriptor& descriptor, short events, std::uint32_t timeout_ms) {
  pollfd entry{descriptor.get(), events, 0};
  return ::poll(&entry, 1, static_cast<int>(std::min<std::uint32_t>(timeout_ms, INT_MAX))) > 0;
}

// Closes the descriptor if its other end has gone.
std::size_t read_stream(Descriptor& descriptor, std::span<std::byte> buffer,
                        std::uint32_t timeout_ms) {
  if (!wait_for(descriptor, POLLIN, timeout_ms)) return 0;
  const ssize_t size = ::read(descriptor.get(), buffer.data(), buffer.size());
  if (size > 0) return static_cast<std::size_t>(size);
  if (size == 0 || (errno != EAGAIN && errno != EINTR)) descriptor = Descriptor();
  return 0;
}

template <class Write>
bool write_stream(const Descriptor& descriptor, Bytes bytes, Write write) {
  while (!bytes.empty()) {
    const ssize_t size = write(bytes);
    if (size >= 0) {
      bytes = bytes.subspan(static_cast<std::size_t>(size));
    } else if (errno != EAGAIN || !wait_for(descriptor, POLLOUT, send_timeout_ms)) {
      return false;
    }
  }
  return true;
}

bool may_answer(const SocketAddress& asked, const SocketAddress& source) {
  if (asked.any.sa_family == AF_INET) {
    return IN_MULTICAST(ntohl(asked.ipv4.sin_addr.s_addr)) ||
           (asked.ipv4.sin_addr.s_addr == source.ipv4.sin_addr.s_addr &&
            asked.ipv4.sin_port == source.ipv4.sin_port);
  }
  return IN6_IS_ADDR_MULTICAST(&asked.ipv6.sin6_addr) ||
         (IN6_ARE_ADDR_EQUAL(&asked.ipv6.sin6_addr, &source.ipv6.sin6_addr) &&
          asked.ipv6.sin6_port == source.ipv6.sin6_port);
}

}  // namespace

std::uint64_t monotonic_clock() {
  timespec now{};
  clock_gettime(CLOCK_MONOTONIC, &now);
  return static_cast<std::uint64_t>(now.tv_sec) * 1'000'000 + now.tv_nsec / 1000;
}

bool resolve(const char* host, std::uint16_t port, int family, SocketAddress& address) {
  const addrinfo hints{.ai_family = family, .ai_socktype = SOCK_DGRAM};
  addrinfo* found = nullptr;
  if (getaddrinfo(host, nullptr, &hints, &found) != 0) return false;
  // Most agents are started as udp4 or tcp4, so IPv4 goes first where a name has both.
  const addrinfo* chosen = found;
  for (const addrinfo* other = found; other != nullptr; other = other->ai_next) {
    if (chosen->ai_family != AF_INET && other->ai_family == AF_INET) chosen = other;
  }
  address = {};
  std::memcpy(&address, chosen->ai_addr, std::min<std::size_t>(chosen->ai_addrlen, sizeof address));
  (chosen->ai_family == AF_INET ? address.ipv4.sin_port : address.ipv6.sin6_port) = htons(port);
  freeaddrinfo(found);
  return true;
}

int UdpTransport::open(const char* host, std::uint16_t port) {
  if (!resolve(host, port, AF_UNSPEC, agent_)) return EADDRNOTAVAIL;
  // Not connected, which would tie it to the address that this host has now.
  const int number = ::socket(agent_.any.sa_family, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
  if (number < 0) return errno;
  socket_ = Descriptor(number);
  return 0;
}

void UdpTransport::send(Bytes message) {
  ::sendto(socket_.get(), message.data(), message.size(), 0, &agent_.any, sizeof agent_);
}

Bytes UdpTransport::receive(std::uint32_t timeout_ms) {
  if (timeout_ms != 0 && !wait_for(socket_, POLLIN, timeout_ms)) return {};
  SocketAddress source{};
  socklen_t source_size = sizeof source;
  const ssize_t size =
      ::recvfrom(socket_.get(), buffer_.data(), buffer_.size(), 0, &source.any, &source_size);
  if (size <= 0 || !may_answer(agent_, source)) return {};
  return Bytes(buffer_).first(static_cast<std::size_t>(size));
}

int TcpTransport::open(const char* host, std::uint16_t port) {
  socket_ = Descriptor();
  return resolve(host, port, AF_UNSPEC, agent_) ? 0 : EADDRNOTAVAIL;
}

bool TcpTransport::connect() {
  Descriptor socket(::socket(agent_.any.sa_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0));
  if (::connect(socket.get(), &agent_.any, sizeof agent_) != 0 &&
      (errno != EINPROGRESS || !wait_for(socket, POLLOUT, send_timeout_ms))) {
    return false;
  }
  const int on = 1;
  setsockopt(socket.get(), IPPROTO_TCP, TCP_NODELAY, &on, sizeof on);
  socket_ = std::move(socket);
  start_ = end_ = 0;
  return true;
}

void TcpTransport::send(Bytes message) {
  if (!socket_ && !connect()) return;
  const auto write = [&](Bytes bytes, int flags) {
    return write_stream(socket_, bytes, [&](Bytes rest) {
      return ::send(socket_.get(), rest.data(), rest.size(), flags | MSG_NOSIGNAL);
    });
  };
  // After half a message the stream is of no more use. A refused connection also shows here.
  if (!write(little_endian_bytes(message.size()), MSG_MORE) || !write(message, 0)) {
    socket_ = Descriptor();
  }
}

Bytes TcpTransport::receive(std::uint32_t timeout_ms) {
  for (;; timeout_ms = 0) {
    Bytes unread = Bytes(buffer_).subspan(start_, end_ - start_);
    if (const auto message = next_enveloped(unread)) {
      start_ = end_ - unread.size();
      return *message;
    }
    std::memmove(buffer_.data(), unread.data(), unread.size());
    start_ = 0;
    end_ = unread.size();
    const std::size_t size = read_stream(socket_, std::span(buffer_).subspan(end_), timeout_ms);
    if (size == 0) return {};
    end_ += size;
  }
}

int SerialDevice::open(const char* path, std::uint32_t baud) {
  path_ = path;
  baud_ = baud;
  return open_serial(path, baud, device_);
}

bool SerialDevice::present() { return device_ || open_serial(path_, baud_, device_) == 0; }

void SerialDevice::write(Bytes bytes) {
  if (!present()) return;
  // A frame that is cut short is dropped at the other end, and `read` notices a device that went.
  write_stream(device_, bytes,
               [&](Bytes rest) { return ::write(device_.get(), rest.data(), rest.size()); });
}

std::size_t SerialDevice::read(std::span<std::byte> buffer, std::uint32_t timeout_ms) {
  present();
  return read_stream(device_, buffer, timeout_ms);
}

}  // namespace gannet::xrce
