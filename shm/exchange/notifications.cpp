#include "shm/exchange/notifications.hpp"

#include <sys/epoll.h>
#include <sys/socket.h>

#include <array>
#include <cerrno>
#include <span>

namespace gannet::shm {

Notifications::Notifications()
    : epoll_(Descriptor(epoll_create1(EPOLL_CLOEXEC), "creating an epoll set")) {}

void Notifications::add(const std::shared_ptr<const Descriptor>& socket, bool outbound) {
  {
    const std::scoped_lock lock(mutex_);
    lines_[socket->get()] = {socket, outbound};
  }
  epoll_event event{.events = EPOLLIN, .data = {.fd = socket->get()}};
  if (epoll_ctl(epoll_.get(), EPOLL_CTL_ADD, socket->get(), &event) == 0) return;
  const int cause = errno;
  remove(socket->get());
  throw_system_error("watching a Unix socket", cause);
}

void Notifications::remove(int socket) noexcept {
  epoll_ctl(epoll_.get(), EPOLL_CTL_DEL, socket, nullptr);
  const std::scoped_lock lock(mutex_);
  lines_.erase(socket);
}

Notifications::Line Notifications::find(int socket) {
  const std::scoped_lock lock(mutex_);
  const auto found = lines_.find(socket);
  return found != lines_.end() ? found->second : Line{};
}

void Notifications::process(core::FunctionRef<void(core::EntityId)> notified) {
  std::array<epoll_event, 64> ready{};
  const int count = epoll_wait(epoll_.get(), ready.data(), static_cast<int>(ready.size()), 0);
  for (const epoll_event& event : std::span(ready).first(count > 0 ? count : 0)) {
    // The copy keeps the socket open, so that its number is not reused meanwhile.
    const Line line = find(event.data.fd);
    if (line.socket == nullptr) continue;
    int taken = 0;
    for (Message notification; taken < crowded_socket; ++taken) {
      const ssize_t size =
          recv(line.socket->get(), &notification, sizeof notification, MSG_DONTWAIT);
      if (size == sizeof notification) {
        notified(line.outbound ? notification.writer : notification.reader);
        continue;
      }
      if (size >= 0 || (errno != EAGAIN && errno != EINTR)) remove(line.socket->get());
      break;
    }
    if (taken == crowded_socket) notified(core::EntityId::unknown);
  }
}

}  // namespace gannet::shm
