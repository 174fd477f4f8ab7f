#include "xrce/server/server.hpp"

#include <sys/eventfd.h>
#include <sys/timerfd.h>

#include "engine/api/security.hpp"
#include "xrce/server/sockets.hpp"

namespace gannet::xrce {
namespace {

std::unique_ptr<Port> open_port(const ServerOptions& options, Poller& poller) {
  if (options.transport <= ServerTransport::udp6) return open_udp_port(options, poller);
  if (options.transport <= ServerTransport::tcp6) return open_tcp_port(options, poller);
  if (options.discovery_port) throw std::runtime_error("agent discovery needs UDP or TCP");
  return open_serial_port(options, poller);
}

}  // namespace

struct Server::State {
  explicit State(const ServerOptions& options)
      : transport(options.transport),
        port(open_port(options, poller)),
        agent(options.agent, *port) {
    if (!stop || !timer) throw_system_error("cannot create the agent's timer");
    if (options.discovery_port) {
      ServerOptions bound = options;
      bound.port = port->number();
      discovery.emplace(listening_address(bound), *options.discovery_port, poller);
    }
    for (const int descriptor : {stop.get(), timer.get(), agent.descriptor()}) {
      poller.watch(descriptor);
    }
  }

  // A timeout on each wait would cost a timer's programming for every message, so one timer stands
  // and is moved only when it must ring sooner.
  void arm(core::Instant deadline) {
    if (deadline >= armed) return;
    armed = deadline;
    const auto seconds = std::chrono::floor<std::chrono::seconds>(deadline.time_since_epoch());
    const itimerspec setting{
        .it_value = {seconds.count(), (deadline.time_since_epoch() - seconds).count()}};
    timerfd_settime(timer.get(), TFD_TIMER_ABSTIME, &setting, nullptr);
  }

  ServerTransport transport;
  Poller poller;
  Descriptor stop{eventfd(0, EFD_NONBLOCK | EFD_CLOEXEC)};
  Descriptor timer{timerfd_create(CLOCK_MONOTONIC, TFD_NONBLOCK | TFD_CLOEXEC)};
  core::Instant armed = core::never;
  std::unique_ptr<Port> port;
  Agent agent;
  std::optional<DiscoveryPort> discovery;
};

Server::Server(const ServerOptions& options) {
  if (options.transport < ServerTransport::serial && !options.admits_anonymous &&
      engine::is_secured(options.agent.dds)) {
    throw std::runtime_error(
        "the domain is secured, but XRCE clients prove nothing: whoever reaches the agent's port "
        "could do all that the agent may. If that is meant, pass --anonymous-clients");
  }
  state_ = std::make_unique<State>(options);
}

Server::~Server() = default;

std::string Server::describe() const {
  static constexpr std::array names{"udp4", "udp6", "tcp4", "tcp6", "serial", "pseudoterminal"};
  return names.at(static_cast<std::size_t>(state_->transport)) + (" " + state_->port->name());
}

std::uint16_t Server::port() const noexcept { return state_->port->number(); }

std::string Server::device() const { return state_->port->name(); }

void Server::run() {
  State& state = *state_;
  for (std::uint64_t count = 0;;) {
    const core::Instant now = steady_now();
    state.port->advance(now);
    state.agent.advance(now);
    const core::Instant deadline = std::min(state.agent.deadline(), state.port->deadline());
    if (deadline > now) state.arm(deadline);

    for (const epoll_event& event : state.poller.wait(deadline > now)) {
      const int descriptor = event.data.fd;
      if (descriptor == state.stop.get()) {
        if (::read(descriptor, &count, sizeof count) > 0) return;
      } else if (descriptor == state.timer.get()) {
        if (::read(descriptor, &count, sizeof count) > 0) state.armed = core::never;
      } else if (descriptor == state.agent.descriptor()) {
        state.agent.poll(steady_now());
      } else if (!state.discovery || !state.discovery->ready(descriptor, state.agent)) {
        state.port->ready(descriptor, event.events, state.agent);
      }
    }
    state.agent.acknowledge();
  }
}

void Server::stop() noexcept { eventfd_write(state_->stop.get(), 1); }

AgentStatistics Server::statistics() const noexcept { return state_->agent.statistics(); }

}  // namespace gannet::xrce
