#include "net/transport/transport.hpp"

#include <stdexcept>

#include "net/transport/dpdk_library.hpp"
#include "net/transport/ports.hpp"
#include "net/udp/udp_transport.hpp"

namespace gannet::net {

std::unique_ptr<Transport> open_transport(const TransportOptions& options) {
  if (options.domain > max_domain) {
    throw std::invalid_argument("domain " + std::to_string(options.domain) +
                                " has no UDP ports: the highest is " + std::to_string(max_domain));
  }
  if (options.backend == Backend::dpdk) return open_dpdk_transport(options);
  return open_udp_transport(options);
}

std::string_view to_string(Backend backend) noexcept {
  switch (backend) {
    case Backend::io_uring:
      return "io_uring";
    case Backend::socket:
      return "socket";
    case Backend::dpdk:
      return "dpdk";
    case Backend::automatic:
      break;
  }
  return "auto";
}

}  // namespace gannet::net
