// The peer list, with its host names looked up. A name server may be silent for many seconds, so
// each look-up has a thread of its own, for which nobody waits.
#pragma once

#include <functional>
#include <memory>
#include <string>
#include <vector>

#include "core/base/locator.hpp"

namespace gannet::net {

class PeerNames {
 public:
  // Throws std::invalid_argument naming a bad peer.
  PeerNames(const std::vector<std::string>& peers, core::LocatorKind kind);
  PeerNames(const PeerNames&) = delete;
  PeerNames& operator=(const PeerNames&) = delete;
  ~PeerNames() { stop(); }

  // Looks up each name until it has an answer. Those threads call `changed`, until `stop` returns.
  void look_up(const std::function<void()>& changed);
  void stop() noexcept;
  // The peers that have an address now, in that form. A name keeps the last that it had.
  std::vector<std::string> addresses() const;

 private:
  struct Shared;
  const std::shared_ptr<Shared> shared_;
};

}  // namespace gannet::net
