// A socket that hears a multicast group on interfaces that come and go.
#pragma once

#include <unistd.h>

#include <cstddef>
#include <span>
#include <vector>

#include "core/base/descriptor.hpp"
#include "core/base/locator.hpp"
#include "net/transport/transport.hpp"
#include "net/udp/interfaces.hpp"

namespace gannet::net {

class MulticastSocket {
 public:
  // Shares the group's port with the other participants on this host, of any vendor.
  MulticastSocket(const core::Locator& group, const TransportOptions& options);

  int descriptor() const noexcept { return socket_.get(); }
  const core::Locator& group() const noexcept { return group_; }
  // Is a member on these interfaces afterwards, and on no others.
  void join(std::span<const InterfaceAddress> interfaces);

 private:
  bool change_membership(bool joins, unsigned index) const noexcept;

  core::Locator group_;
  Descriptor socket_;
  std::vector<unsigned> joined_;
};

}  // namespace gannet::net
