// Gannet's transport without the protocol above it: the difference to a floor is the transport's
// share of a path's cost.
//
//   --variant socket|io_uring|dpdk, with DPDK's settings in --settings
#include "net/transport/transport.hpp"

#include <algorithm>
#include <array>
#include <stdexcept>

#include "bench/harness/harness.hpp"
#include "net/transport/address.hpp"
#include "net/transport/ports.hpp"

namespace gannet::bench {
namespace {

struct Sink final : core::DatagramReceiver {
  void receive(core::Bytes) noexcept override {}
};

net::Backend backend_named(const std::string& name) {
  for (const auto backend : {net::Backend::socket, net::Backend::io_uring, net::Backend::dpdk}) {
    if (name == to_string(backend)) return backend;
  }
  throw std::invalid_argument("--variant must be socket, io_uring or dpdk");
}

void run(const Options& options) {
  // A domain each, so that both are participant 0 and know the other's port.
  const std::uint32_t domain = options.measures() ? 0 : 1;
  const auto transport = net::open_transport(
      {.backend = backend_named(options.variant), .domain = domain, .dpdk = options.settings});
  const auto peer = net::parse_address(options.peer);
  if (!peer) throw std::invalid_argument("--peer is not an address");

  // Like a sample: a header and a payload. A stream goes in the longest trains that fit.
  const std::size_t segments =
      options.role == Role::pub
          ? std::min(core::max_train_datagrams, core::max_datagram_size / options.size)
          : 1;
  const std::vector<std::byte> content(options.size * segments);
  const std::array<core::Bytes, 2> parts{core::Bytes(content).first(options.size / 2),
                                         core::Bytes(content).subspan(options.size / 2)};
  const core::Datagram datagram{
      net::with_port(*peer, net::unicast_port(1 - domain, 0, net::Channel::data)), parts,
      static_cast<std::uint16_t>(segments > 1 ? options.size : 0)};
  const auto send = [&] { transport->send({&datagram, 1}); };
  Sink sink;
  const auto receive = [&] {
    std::size_t count = 0;
    while (count == 0) {
      count = options.spin ? transport->poll(net::Channel::data, sink)
                           : transport->wait(sink, -1, core::never);
    }
    return count;
  };

  while (!options.measures()) {
    if (options.role == Role::pong) receive();
    send();
  }
  if (options.role == Role::sub) {
    for (RateMeter meter(options);;) {
      for (std::size_t count = receive(); count > 0; --count) {
        if (!meter.count()) return;
      }
    }
  }
  for (std::size_t answers = 0; answers == 0;) {
    send();
    const auto deadline = Clock::now() + std::chrono::milliseconds{50};
    while (Clock::now() < deadline) answers += transport->wait(sink, -1, deadline);
  }
  time_round_trips(options, send, receive);
}

}  // namespace
}  // namespace gannet::bench

int main(int argc, char** argv) {
  return gannet::bench::run_program(argc, argv, gannet::bench::run);
}
