#include "xrce/server/port.hpp"

#include <system_error>

namespace gannet::xrce {

void throw_system_error(const std::string& what) {
  throw std::system_error(errno, std::generic_category(), what);
}

Poller::Poller() : epoll_(epoll_create1(EPOLL_CLOEXEC)) {
  if (!epoll_) throw_system_error("epoll_create1");
}

void Poller::watch(int descriptor, std::uint32_t events) {
  epoll_event event{events, {.fd = descriptor}};
  if (epoll_ctl(epoll_.get(), EPOLL_CTL_MOD, descriptor, &event) != 0 &&
      epoll_ctl(epoll_.get(), EPOLL_CTL_ADD, descriptor, &event) != 0) {
    throw_system_error("epoll_ctl");
  }
}

std::span<const epoll_event> Poller::wait(bool block) {
  const int count =
      epoll_wait(epoll_.get(), events_.data(), static_cast<int>(events_.size()), block ? -1 : 0);
  return std::span(events_).first(static_cast<std::size_t>(std::max(count, 0)));
}

void Backlog::await(int descriptor, Poller& poller) {
  waiting_ = true;
  poller.watch(descriptor, EPOLLIN | EPOLLOUT);
}

void Backlog::flush(int descriptor, bool is_socket, Poller& poller) {
  const ssize_t size = is_socket ? ::send(descriptor, bytes_.data(), bytes_.size(), MSG_NOSIGNAL)
                                 : ::write(descriptor, bytes_.data(), bytes_.size());
  if (size >= 0) {
    bytes_.erase(bytes_.begin(), bytes_.begin() + size);
  } else if (errno != EAGAIN) {
    bytes_.clear();  // reading will find that the other end has gone
  }
  if (!empty() && !waiting_) await(descriptor, poller);
  if (empty() && std::exchange(waiting_, false)) poller.watch(descriptor);
}

}  // namespace gannet::xrce
