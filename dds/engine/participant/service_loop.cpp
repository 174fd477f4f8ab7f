#include "dds/engine/participant/service_loop.hpp"

#include <sys/epoll.h>
#include <sys/timerfd.h>

#include <algorithm>
#include <array>
#include <exception>

namespace gannet::engine {

ServiceLoop::ServiceLoop(Parts parts)
    : parts_(std::move(parts)),
      epoll_(Descriptor(epoll_create1(EPOLL_CLOEXEC), "creating an epoll set")),
      timer_(Descriptor(timerfd_create(CLOCK_MONOTONIC, TFD_CLOEXEC | TFD_NONBLOCK),
                        "creating a timer")) {
  const net::Transport& transport = *parts_.runtime.transport;
  watch(parts_.runtime.alarm.event().descriptor().get(), alarm);
  watch(timer_.get(), timer);
  watch(transport.descriptor(net::Channel::discovery), discovery_socket);
  if (transport.change_descriptor() >= 0) watch(transport.change_descriptor(), interfaces);
  if (const shm::Exchange* const peers = parts_.wiring.exchange()) {
    watch(peers->descriptor(), exchange);
  }
  plan(Instant::min());
}

void ServiceLoop::watch(int descriptor, Source source) {
  epoll_event event{.events = EPOLLIN, .data = {.u32 = source}};
  if (epoll_ctl(epoll_.get(), EPOLL_CTL_ADD, descriptor, &event) != 0) {
    throw_system_error("watching a descriptor");
  }
}

void ServiceLoop::run_once(Instant deadline) {
  const std::uint32_t ready = wait(deadline);
  Runtime& runtime = parts_.runtime;
  runtime.alarm.awake();
  if ((ready & alarm) != 0) runtime.alarm.event().clear();
  if ((ready & timer) != 0) timer_set_ = Instant::min();  // setting it again clears it
  // Before discovery, so that a writer's last samples are in before the news of its going.
  if ((ready & data_socket) != 0) runtime.dispatcher.service_poll();

  Instant next;
  try {
    next = work(ready);
  } catch (const std::exception& error) {
    core::log(LogLevel::error, std::string("discovery: ") + error.what());
    next = monotonic_now() + std::chrono::milliseconds(10);
  }
  plan(next);
}

std::uint32_t ServiceLoop::wait(Instant deadline) {
  int milliseconds = -1;
  if (deadline != core::never) {
    const auto left = std::chrono::ceil<std::chrono::milliseconds>(deadline - monotonic_now());
    milliseconds = static_cast<int>(std::clamp<std::int64_t>(left.count(), 0, INT32_MAX));
  }
  std::array<epoll_event, 8> events{};
  const int count =
      epoll_wait(epoll_.get(), events.data(), static_cast<int>(events.size()), milliseconds);
  std::uint32_t ready = 0;
  for (int index = 0; index < count; ++index) ready |= events.at(index).data.u32;
  return ready;
}

Instant ServiceLoop::work(std::uint32_t ready) {
  const std::scoped_lock lock(parts_.mutex);
  Runtime& runtime = parts_.runtime;
  core::Discovery& discovery = parts_.discovery;
  shm::Exchange* const peers = parts_.wiring.exchange();

  if (peers != nullptr && ((ready & exchange) != 0 || peers->has_backlog())) peers->process();
  const std::vector<core::GuidPrefix> dead = parts_.wiring.take_dead();
  // A dead peer's last announcements go first, or they would bring it back.
  if ((ready & discovery_socket) != 0 || !dead.empty()) {
    for (int round = 0; round < 16; ++round) {
      if (runtime.transport->poll(net::Channel::discovery, *this) == 0) break;
    }
  }
  const Instant now = monotonic_now();
  for (const core::GuidPrefix& peer : dead) discovery.remove_participant(peer, now);
  if ((ready & interfaces) != 0 && runtime.transport->follow_changes()) {
    parts_.network_changed(now);
  }
  if (runtime.manual.announce_by.load() <= now) {
    runtime.manual.announce_by.store(core::never);
    discovery.assert_liveliness(now);
    parts_.wiring.liveliness_asserted(runtime.prefix, core::Liveliness::manual_by_participant);
  }
  if (discovery.next_deadline() <= now) discovery.on_timer(now);
  runtime.dispatcher.publish_routes();

  if (runtime.alarm.take_due(now)) {
    Instant earliest = core::never;
    parts_.wiring.for_each(
        [&](LocalEndpoint& endpoint) { earliest = std::min(earliest, endpoint.check_timer(now)); });
    runtime.alarm.set(earliest);
  }
  const bool backlog = peers != nullptr && peers->has_backlog();
  return std::min({discovery.next_deadline(), runtime.manual.announce_by.load(),
                   backlog ? now + std::chrono::milliseconds(2) : core::never});
}

void ServiceLoop::plan(Instant own) {
  Runtime& runtime = parts_.runtime;
  Instant review = core::never;
  // Without threads the application sleeps on this very set, so the socket stays in it.
  const bool listen =
      !runtime.config.threads || runtime.dispatcher.service_listens(monotonic_now(), review);
  if (listen != std::exchange(listening_, listen)) {
    const int socket = runtime.transport->descriptor(net::Channel::data);
    if (listen) {
      watch(socket, data_socket);
    } else {
      epoll_ctl(epoll_.get(), EPOLL_CTL_DEL, socket, nullptr);
    }
  }

  const Instant time = std::max(runtime.alarm.plan(std::min(own, review)), Instant(Duration(1)));
  if (std::exchange(timer_set_, time) == time) return;
  const auto nanoseconds = time == core::never ? 0 : time.time_since_epoch().count();
  const itimerspec setting{.it_value = {nanoseconds / 1'000'000'000, nanoseconds % 1'000'000'000}};
  timerfd_settime(timer_.get(), TFD_TIMER_ABSTIME, &setting, nullptr);
}

void ServiceLoop::receive(core::Bytes datagram) noexcept {
  const Instant now = monotonic_now();
  const auto deliver = [&](const core::Submessage& submessage) {
    if (!core::is_builtin(submessage.writer)) {
      parts_.runtime.dispatcher.deliver_stray(submessage, now);
      return;
    }
    try {
      parts_.discovery.receive(submessage, now);
    } catch (const std::exception& error) {
      core::log(LogLevel::error, std::string("discovery: ") + error.what());
    }
  };
  ++datagrams_;
  if (!core::parse_message(datagram, parts_.runtime.prefix, deliver)) ++malformed_;
}

}  // namespace gannet::engine
