// Gannet's transport without the protocol above it: the difference to a floor is the transport's
// share of a path's cost.
//
//   --variant socket|io_uring
#include "net/transport/transport.hpp"

#include <algorithm>
#include <array>
#include <cstring>
#include <stdexcept>

#include "bench/floors/bare_socket.hpp"
#include "net/transport/address.hpp"
#include "net/transport/ports.hpp"

namespace gannet::bench {
namespace {

net::Backend backend_named(const std::string& name) {
  for (const auto backend : {net::Backend::socket, net::Backend::io_uring}) {
    if (name == to_string(backend)) return backend;
  }
  throw std::invalid_argument("--variant must be socket or io_uring");
}

class TransportChannel final : private core::DatagramReceiver {
 public:
  // A domain each, so that both are participant 0 and know the other's port. A stream goes in the
  // longest batches that fit.
  explicit TransportChannel(const Options& options)
      : options_(options),
        transport_(net::open_transport(
            {.backend = backend_named(options.variant), .domain = options.measures() ? 0U : 1U})),
        content_(options.size *
                 (options.role == Role::pub
                      ? std::min(core::max_segments, core::max_datagram_size / options.size)
                      : 1)) {
    const auto peer = net::parse_address(options.peer);
    if (!peer) throw std::invalid_argument("--peer is not an address");
    peer_ =
        net::with_port(*peer, net::unicast_port(options.measures() ? 1 : 0, 0, net::Channel::data));
  }

  void send(Message message) {
    std::memcpy(content_.data(), &message, sizeof message);
    // Like a sample: a header and a payload.
    const std::array<core::Bytes, 2> parts{core::Bytes(content_).first(options_.size / 2),
                                           core::Bytes(content_).subspan(options_.size / 2)};
    const core::Datagram datagram{
        peer_, parts,
        static_cast<std::uint16_t>(content_.size() > options_.size ? options_.size : 0)};
    transport_->send({&datagram, 1});
  }

  template <class Visit>
  void receive(Visit visit) {
    await_datagrams();
    visit(latest_);
  }

  std::size_t await_datagrams() {
    std::size_t count = 0;
    while (count == 0) {
      count = options_.spin ? transport_->poll(net::Channel::data, *this)
                            : transport_->wait(*this, -1, core::never);
    }
    return count;
  }

  void greet_until_answered() {
    do {
      send(0);
    } while (transport_->wait(*this, -1, Clock::now() + std::chrono::milliseconds{50}) == 0);
  }

 private:
  void receive(core::Bytes datagram) noexcept override {
    if (datagram.size() >= sizeof latest_) std::memcpy(&latest_, datagram.data(), sizeof latest_);
  }

  const Options& options_;
  std::unique_ptr<net::Transport> transport_;
  std::vector<std::byte> content_;
  core::Locator peer_;
  Message latest_ = 0;
};

void run(const Options& options) {
  TransportChannel channel(options);
  while (options.role == Role::pub) channel.send(0);
  if (options.role == Role::sub) {
    for (RateMeter meter(options);;) {
      for (std::size_t count = channel.await_datagrams(); count > 0; --count) {
        if (!meter.count()) return;
      }
    }
  }
  BareSocket floor(options);
  if (options.measures()) channel.greet_until_answered();
  interleave(options,
             {ping_pong(options, "transport", channel), ping_pong(options, "floor", floor)});
}

}  // namespace
}  // namespace gannet::bench

int main(int argc, char** argv) {
  return gannet::bench::run_program(argc, argv, gannet::bench::run);
}
