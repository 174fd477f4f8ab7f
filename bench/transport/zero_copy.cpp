// What a segment batch costs its sender through io_uring, copied and not, for each size. Linux
// copies anyway on loopback and veth, so the address must lie behind a NIC, or a device that drops
// all:
//
//   unshare -rn sh -c 'ip link add sink up type ifb && ip address add 10.9.0.1/24 dev sink &&
//                      bench-zero-copy 10.9.0.2'
#include <arpa/inet.h>
#include <liburing.h>
#include <netinet/udp.h>

#include <algorithm>
#include <array>
#include <chrono>
#include <cstdio>
#include <cstring>
#include <vector>

namespace {

constexpr std::size_t segment_size = 1472;
constexpr std::size_t buffer_size = 65'536;
constexpr std::size_t buffer_count = 16;

// In nanoseconds, with the filling of the buffer. Negative if a send fails.
double median_cost(io_uring& ring, int link, std::size_t size, bool zero_copy) {
  alignas(4096) static std::array<std::array<char, buffer_size>, buffer_count> buffers;
  std::vector<double> costs(4000);
  for (std::size_t round = 0; round < costs.size(); ++round) {
    const auto start = std::chrono::steady_clock::now();
    iovec vector{buffers[zero_copy ? round % buffer_count : 0].data(), size};
    std::memset(vector.iov_base, static_cast<int>(round), size);
    const msghdr message{.msg_iov = &vector, .msg_iovlen = 1};
    (zero_copy ? io_uring_prep_sendmsg_zc : io_uring_prep_sendmsg)(io_uring_get_sqe(&ring), link,
                                                                   &message, 0);
    io_uring_submit(&ring);
    for (bool more = true; more;) {
      io_uring_cqe* completion = nullptr;
      if (io_uring_wait_cqe(&ring, &completion) != 0 || completion->res < 0) return -1;
      more = (completion->flags & IORING_CQE_F_MORE) != 0;
      io_uring_cqe_seen(&ring, completion);
    }
    costs[round] = static_cast<double>((std::chrono::steady_clock::now() - start).count());
  }
  std::ranges::sort(costs);
  return costs[costs.size() / 2];
}

}  // namespace

int main(int argc, char** argv) {
  sockaddr_in peer{.sin_family = AF_INET, .sin_port = htons(9)};
  if (argc != 2 || inet_pton(AF_INET, argv[1], &peer.sin_addr) != 1) {
    std::fputs("usage: bench-zero-copy IPV4-ADDRESS\n", stderr);
    return 2;
  }
  const int link = socket(AF_INET, SOCK_DGRAM, 0);
  const int segment = segment_size;
  io_uring ring{};
  if (link < 0 || connect(link, reinterpret_cast<sockaddr*>(&peer), sizeof peer) != 0 ||
      setsockopt(link, SOL_UDP, UDP_SEGMENT, &segment, sizeof segment) != 0 ||
      io_uring_queue_init(8, &ring, IORING_SETUP_COOP_TASKRUN) != 0) {
    std::fputs("bench-zero-copy: no route to that address, or no io_uring\n", stderr);
    return 1;
  }
  std::puts("   bytes  copied, ns  zero copy, ns");
  for (const std::size_t datagrams : {1U, 2U, 4U, 8U, 12U, 16U, 24U, 32U, 44U}) {
    const std::size_t size = datagrams * segment_size;
    const double copied = median_cost(ring, link, size, false);
    const double lent = median_cost(ring, link, size, true);
    if (copied < 0 || lent < 0) {
      std::fputs("bench-zero-copy: a send failed; zero copy needs Linux 6.1\n", stderr);
      return 1;
    }
    std::printf("%8zu %11.0f %14.0f\n", size, copied, lent);
  }
}
