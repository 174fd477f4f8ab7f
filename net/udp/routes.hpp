// Sorts a peer's locators by asking the kernel how it would reach each.
#pragma once

#include <unistd.h>

#include <optional>
#include <span>
#include <vector>

#include "core/base/datagram.hpp"
#include "core/base/descriptor.hpp"
#include "net/udp/interfaces.hpp"

namespace gannet::net {

class Routes {
 public:
  // `confined` admits only peers on this host.
  Routes(core::LocatorKind kind, bool confined);

  // This host alone; or the neighbours and then the addresses behind a router; or else a group.
  std::vector<core::Path> paths_to(const Interfaces& interfaces,
                                   std::span<const core::Locator> offered) const;

 private:
  std::optional<core::Path> on_this_host(const Interfaces& interfaces,
                                         std::span<const core::Locator> offered) const;
  std::optional<core::Path> to_other_host(const Interfaces& interfaces,
                                          const core::Locator& locator) const;
  std::optional<core::Path> to_group(const Interfaces& interfaces,
                                     const core::Locator& group) const;
  std::optional<core::Path> probe(const core::Locator& locator) const;
  core::Path path_with_mtu(const core::Locator& locator, int mtu) const noexcept;

  core::LocatorKind kind_;
  bool confined_;
  Descriptor probe_;  // is connected, but never sends
};

}  // namespace gannet::net
