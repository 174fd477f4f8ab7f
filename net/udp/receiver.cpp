#include "net/udp/receiver.hpp"

#include <netinet/udp.h>
#include <poll.h>
#include <sys/epoll.h>
#include <sys/eventfd.h>
#include <sys/random.h>

#include <algorithm>
#include <array>
#include <cstring>
#include <ctime>
#include <utility>

#include "net/udp/sockets.hpp"

namespace gannet::net {
namespace {

using namespace std::chrono_literals;

// A burst call costs a lone datagram about 10%, so it is tried once in so many unbroken reads.
constexpr unsigned reads_per_burst_trial = 8;
// UDP_GRO needs a dearer call and cannot safely be turned off again, so it waits for a datagram of
// the size that segment batches are made of.
constexpr std::size_t least_segment_size = 512;

core::Duration kernel_tick() noexcept {
  timespec resolution{};
  const bool known = clock_getres(CLOCK_MONOTONIC_COARSE, &resolution) == 0;
  return known ? std::max(core::Duration(resolution.tv_nsec), core::Duration(1ms)) : 10ms;
}

// A receive's timeout takes a call to change, and may run a tick and an eighth late. Zero if none
// ends in time.
core::Duration coarse_timeout(core::Duration remaining, core::Duration tick) noexcept {
  for (const int ticks : {256, 32, 3, 1}) {
    if (remaining >= ticks * tick * 9 / 8 + tick) return ticks * tick;
  }
  return 0ns;
}

}  // namespace

ReadMode Receiver::single_mode(const Source& source) const noexcept {
  const bool has_control =
      source.coalesces || tells_source_ || stamps_.load(std::memory_order_relaxed);
  return has_control ? ReadMode::message : ReadMode::datagram;
}

ReadMode Receiver::next_mode(const Source& source) const noexcept {
  const bool trial = source.streak % reads_per_burst_trial == reads_per_burst_trial - 1;
  return source.backlog || trial ? ReadMode::burst : single_mode(source);
}

Receiver::Receiver(int unicast, int multicast, bool tells_source)
    : sources_{{unicast}},
      tick_(kernel_tick()),
      calls_(make_socket_receive_calls(tells_source)),
      tells_source_(tells_source) {
  if (multicast < 0) return;
  sources_.push_back({multicast});
  both_ = Descriptor(epoll_create1(EPOLL_CLOEXEC), "epoll_create");
  for (const Source& source : sources_) {
    epoll_event event{.events = EPOLLIN};
    if (epoll_ctl(both_.get(), EPOLL_CTL_ADD, source.socket, &event) != 0) {
      throw_system_error("epoll_ctl");
    }
  }
}

std::vector<int> Receiver::sockets() const {
  std::vector<int> sockets;
  sockets.reserve(sources_.size());
  for (const Source& source : sources_) sockets.push_back(source.socket);
  return sockets;
}

void Receiver::prepare_to_wait() {
  const int socket = sources_.front().socket;
  const core::Locator bound = local_address(socket);
  self_ = to_socket_address(with_port(loopback_address(bound.kind), bound.port));
  if (getrandom(&token_, sizeof token_, GRND_NONBLOCK) < 0) {
    token_ = std::chrono::steady_clock::now().time_since_epoch().count();
  }
  interrupt();
  std::uint64_t echo = 0;
  if (recv(socket, &echo, sizeof echo, MSG_DONTWAIT) < 0 || echo != token_) {
    doorbell_ = Descriptor(eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK), "eventfd");
  }
}

void Receiver::interrupt() const noexcept {
  if (doorbell_) {
    eventfd_write(doorbell_.get(), 1);
  } else {
    // If the socket is too full to take it, nobody sleeps on it.
    sendto(sources_.front().socket, &token_, sizeof token_, MSG_DONTWAIT, &self_.any, self_.size());
  }
}

void Receiver::stamp_arrivals() noexcept {
  if (stamps_.exchange(true, std::memory_order_relaxed)) return;
  for (const Source& source : sources_) set_option(source.socket, SOL_SOCKET, SO_TIMESTAMPNS, 1);
  interrupt();  // a receive that is under way asks for no time
}

[[gnu::always_inline]] inline std::size_t Receiver::deliver(
    Source& source, std::span<const Arrival> arrivals, core::DatagramReceiver& receiver) noexcept {
  source.backlog = arrivals.size() > 1;
  source.streak = arrivals.empty() ? 0 : source.streak + 1;
  std::size_t count = 0;
  for (auto [bytes, segment_size, time, sender] : arrivals) {
    if (bytes.size() == sizeof token_ && token_ != 0 &&
        std::memcmp(bytes.data(), &token_, sizeof token_) == 0) {
      interrupted_ = true;
      continue;
    }
    if (!source.coalesces && bytes.size() >= least_segment_size) {
      source.coalesces = true;
      set_option(source.socket, SOL_UDP, UDP_GRO, 1);
    }
    arrival_ = time;
    sender_ = sender;
    do {
      const std::size_t size =
          segment_size == 0 ? bytes.size() : std::min(segment_size, bytes.size());
      receiver.receive(bytes.first(size));
      bytes = bytes.subspan(size);
      ++count;
    } while (!bytes.empty());
  }
  return count;
}

std::size_t Receiver::poll(core::DatagramReceiver& receiver) noexcept {
  std::size_t count = 0;
  for (Source& source : sources_) {
    count += deliver(source, calls_->read(source.socket, next_mode(source)), receiver);
  }
  return count;
}

std::size_t Receiver::wait(core::DatagramReceiver& receiver, int wake_descriptor,
                           core::Instant deadline) noexcept {
  Source& unicast = sources_.front();
  std::size_t count = 0;
  if (interrupted_ || next_mode(unicast) == ReadMode::burst) count = poll(receiver);
  if (count == 0 && !interrupted_) {
    core::Duration remaining = core::forever;
    if (deadline != core::never) {
      const core::Instant now = std::chrono::steady_clock::now();
      remaining = deadline > now ? deadline - now : 0ns;
    }
    const core::Duration timeout = coarse_timeout(remaining, tick_);
    if (wake_descriptor < 0 && !both_ && !doorbell_ && timeout > 0ns) {
      count =
          deliver(unicast, calls_->await(unicast.socket, single_mode(unicast), timeout), receiver);
    } else if (sleep(wake_descriptor, remaining)) {
      count = poll(receiver);
    }
  }
  interrupted_ = false;
  return count;
}

// Returns whether there is something to read.
bool Receiver::sleep(int wake_descriptor, core::Duration timeout) const noexcept {
  std::array<pollfd, 3> watched{
      {{descriptor(), POLLIN, 0}, {wake_descriptor, POLLIN, 0}, {doorbell_.get(), POLLIN, 0}}};
  const timespec limit{timeout / 1s, (timeout % 1s).count()};
  ppoll(watched.data(), doorbell_ ? 3 : 2, timeout == core::forever ? nullptr : &limit, nullptr);
  if (watched[2].revents != 0) {
    eventfd_t rings = 0;
    eventfd_read(doorbell_.get(), &rings);
  }
  return watched[0].revents != 0;
}

}  // namespace gannet::net
