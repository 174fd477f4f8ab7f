// The least that a round trip between two processes can cost, with no middleware at all.
//
//   --variant memory   one cache line each way, in the file that --settings names; sleeping uses a
//                      futex
//   --variant slow     the same on lines of a slow stretch, which no target is judged against
//   --variant udp      a connected UDP socket at each end
#include <arpa/inet.h>
#include <fcntl.h>
#include <linux/futex.h>
#include <poll.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <atomic>
#include <cerrno>
#include <stdexcept>
#include <system_error>

#include "bench/harness/harness.hpp"
#include "core/base/processor.hpp"

namespace gannet::bench {
namespace {

void require(bool done, const char* what) {
  if (!done) throw std::system_error(errno, std::generic_category(), what);
}

template <class Send, class Receive>
void ping_pong(const Options& options, Send send, Receive receive) {
  while (options.role == Role::pong) {
    receive();
    send();
  }
  time_round_trips(options, send, receive);
}

void memory_floor(const Options& options, std::size_t offset) {
  struct alignas(128) Line {
    std::atomic<std::uint32_t> count;
    std::uint32_t futex;
  };
  const int file = open(options.settings.c_str(), O_RDWR | O_CREAT, 0600);
  const std::size_t size = offset + 2 * sizeof(Line);
  require(file >= 0 && ftruncate(file, static_cast<off_t>(size)) == 0, "opening the shared file");
  void* memory = mmap(nullptr, size, PROT_READ | PROT_WRITE, MAP_SHARED, file, 0);
  require(memory != MAP_FAILED, "mmap");
  auto* const lines = reinterpret_cast<Line*>(static_cast<std::byte*>(memory) + offset);
  auto& out = lines[options.measures() ? 0 : 1];
  auto& in = lines[options.measures() ? 1 : 0];
  std::uint32_t sent = 0;
  std::uint32_t seen = 0;
  // A sleeper always sleeps. If it looked first, the answer could come during its own call to wake
  // the other side, and the two would go on without ever sleeping.
  const bool sleeps = !options.spin;
  ping_pong(
      options,
      [&] {
        out.count.store(++sent, std::memory_order_release);
        while (sleeps && syscall(SYS_futex, &out.futex, FUTEX_WAKE, 1, nullptr, nullptr, 0) == 0) {
        }
      },
      [&] {
        while (sleeps && syscall(SYS_futex, &in.futex, FUTEX_WAIT, 0, nullptr, nullptr, 0) != 0) {
        }
        while (in.count.load(std::memory_order_acquire) == seen) {
        }
        // Both sides have it open by now, and the next run must start from zero.
        if (++seen == 1) unlink(options.settings.c_str());
      });
}

void udp_floor(const Options& options) {
  const int link = socket(AF_INET, SOCK_DGRAM, 0);
  sockaddr_in own{.sin_family = AF_INET, .sin_port = htons(options.measures() ? 7000 : 7001)};
  sockaddr_in peer{.sin_family = AF_INET, .sin_port = htons(options.measures() ? 7001 : 7000)};
  if (inet_pton(AF_INET, options.peer.c_str(), &peer.sin_addr) != 1) {
    throw std::invalid_argument("--peer is not an IPv4 address");
  }
  require(bind(link, reinterpret_cast<sockaddr*>(&own), sizeof own) == 0, "bind");
  require(connect(link, reinterpret_cast<sockaddr*>(&peer), sizeof peer) == 0, "connect");
  std::vector<char> buffer(options.size);
  const auto send_one = [&] { send(link, buffer.data(), buffer.size(), 0); };
  for (bool answered = !options.measures(); !answered;) {
    send_one();
    poll(nullptr, 0, 20);
    while (recv(link, buffer.data(), buffer.size(), MSG_DONTWAIT) >= 0) answered = true;
  }
  const int flags = options.spin ? MSG_DONTWAIT : 0;
  ping_pong(options, send_one, [&] {
    while (recv(link, buffer.data(), buffer.size(), flags) < 0) {
    }
  });
}

void run(const Options& options) {
  if (options.role == Role::pub || options.role == Role::sub) {
    throw std::invalid_argument("a floor is a latency: use ping and pong");
  }
  if (options.variant == "memory") return memory_floor(options, 0);
  if (options.variant == "slow") return memory_floor(options, core::quick_stretch);
  if (options.variant == "udp") return udp_floor(options);
  throw std::invalid_argument("--variant must be memory, slow or udp");
}

}  // namespace
}  // namespace gannet::bench

int main(int argc, char** argv) {
  return gannet::bench::run_program(argc, argv, gannet::bench::run);
}
