// A rendezvous on this host's network.
#include "core/discovery/admission.hpp"
#include "core/discovery/rendezvous.hpp"
#include "engine/api/rendezvous.hpp"
#include "engine/participant/event_set.hpp"
#include "engine/participant/identity.hpp"
#include "engine/participant/protection.hpp"
#include "engine/participant/secured_transport.hpp"
#include "engine/participant/surroundings.hpp"
#include "engine/runtime/clock.hpp"
#include "engine/runtime/limits.hpp"

namespace gannet::engine {
namespace {

class LocalRendezvous final : public Rendezvous, private core::DatagramReceiver {
 public:
  LocalRendezvous(const Config& config, std::uint32_t domain, std::uint16_t port)
      : transport_(secure_transport(net::open_transport({.backend = net::Backend::socket,
                                                         .interfaces = config.interfaces,
                                                         .multicast = false,
                                                         .ipv6 = config.ipv6,
                                                         .discovery_port = port,
                                                         .receive_buffer = config.receive_buffer}),
                                    load_secret(config, domain, {}), random_prefix(),
                                    config.max_participants)),
        surroundings_(config, *transport_),
        guests_(domain, discovery_limits(config), *transport_) {
    events_.watch(transport_->descriptor(net::Channel::discovery), announcements);
    if (transport_->change_descriptor() >= 0)
      events_.watch(transport_->change_descriptor(), interfaces);
    look_up_names();
  }

  void poll(Duration timeout) override {
    const std::uint32_t ready = events_.wait(core::after(monotonic_now(), timeout));
    const bool moved = (ready & interfaces) != 0 && transport_->follow_changes();
    if (moved) look_up_names();
    if (surroundings_changed_.exchange(false) || moved) {
      core::Neighbourhood around = surroundings_.neighbourhood();
      admission_.configure(std::move(around.admitted), around.announce_to);
    }
    transport_->poll(net::Channel::discovery, *this);
    guests_.on_timer(monotonic_now());
    events_.plan(guests_.next_deadline());
  }

  std::size_t participants() const noexcept override { return guests_.size(); }

 private:
  enum Source : std::uint32_t { announcements = 1, interfaces = 2 };

  void look_up_names() {
    surroundings_.names().look_up([this] {
      surroundings_changed_.store(true);
      alarm_.wake();
    });
  }

  void receive(core::Bytes datagram) noexcept override {
    const core::Locator source = transport_->source();
    try {
      if (!admission_.admits(source)) return surroundings_.note_refused(source, monotonic_now());
      guests_.receive(datagram, source, monotonic_now());
    } catch (const std::bad_alloc&) {
      limit_log_.note(core::Limit::memory);
      limit_log_.report(monotonic_now());
    }
  }

  const std::unique_ptr<net::Transport> transport_;
  Alarm alarm_;
  EventSet events_{alarm_};
  std::atomic<bool> surroundings_changed_{true};
  Surroundings surroundings_;  // after what its threads use
  core::PeerAdmission admission_;
  core::Rendezvous guests_;
  core::LimitLog limit_log_;
};

}  // namespace

std::unique_ptr<Rendezvous> Rendezvous::create(const Config& config, std::uint32_t domain,
                                               std::uint16_t port) {
  set_log_level(config.log);
  return std::make_unique<LocalRendezvous>(config, domain, port);
}

}  // namespace gannet::engine
