// Notifications keep samples moving, so they must not queue behind handshakes or wait for the
// thread that does those. Each channel has a second socket for them, and another thread reads
// these.
#pragma once

#include <map>
#include <memory>
#include <mutex>

#include "core/base/function_ref.hpp"
#include "shm/exchange/channel.hpp"

namespace gannet::shm {

// Well below what fills a socket: after that many messages, a notification may have found no room.
inline constexpr int crowded_socket = 64;

class Notifications {
 public:
  Notifications();

  // For the exchange. If the socket cannot be watched, this throws std::system_error.
  void add(const std::shared_ptr<const Descriptor>& socket, bool outbound);
  void remove(int socket) noexcept;

  // For epoll: readable when `process` has work.
  int descriptor() const noexcept { return epoll_.get(); }
  // Names each local endpoint that should look at its links; EntityId::unknown stands for all.
  void process(core::FunctionRef<void(core::EntityId)> notified);

 private:
  struct Line {
    std::shared_ptr<const Descriptor> socket;
    bool outbound = false;  // our writers, the peer's readers
  };

  Line find(int socket);

  Descriptor epoll_;
  std::mutex mutex_;  // guards the map, and is held over no system call
  std::map<int, Line> lines_;
};

}  // namespace gannet::shm
