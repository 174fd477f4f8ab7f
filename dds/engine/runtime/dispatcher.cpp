#include "dds/engine/runtime/dispatcher.hpp"

#include <algorithm>
#include <span>

#include "dds/engine/runtime/station.hpp"

namespace gannet::engine {
namespace {

using namespace std::chrono_literals;

// Only the holder of the role counts, so this needs no read-modify-write.
std::uint64_t count_one(std::atomic<std::uint64_t>& counter) {
  const std::uint64_t value = counter.load(std::memory_order_relaxed) + 1;
  counter.store(value, std::memory_order_relaxed);
  return value;
}

core::Guid sender_of(const core::Submessage& submessage) {
  return {submessage.source, submessage.to_writer() ? submessage.reader : submessage.writer};
}

bool addressed_to(const core::Submessage& submessage, const Station& station) {
  const core::EntityId target = submessage.to_writer() ? submessage.writer : submessage.reader;
  return station.is_writer() == submessage.to_writer() &&
         (target == core::EntityId::unknown || target == station.id().entity);
}

}  // namespace

Dispatcher::Dispatcher(net::Transport& transport, const core::GuidPrefix& self, Alarm& alarm,
                       core::LimitLog& limit_log)
    : transport_(transport), self_(self), alarm_(alarm), limit_log_(limit_log) {
  publish_routes();
}

std::size_t Dispatcher::poll() noexcept {
  if (!take_role(current_.load(std::memory_order_relaxed))) return 0;
  const std::size_t count = transport_.poll(net::Channel::data, *this);
  const std::uint64_t polls = count_one(application_polls_);
  give_up_role();
  if (polls % 64 == 0) set_listening(false);
  return count;
}

bool Dispatcher::try_lead() noexcept {
  if (!take_role(&no_routes_)) return false;
  led_.store(true);
  count_one(application_polls_);
  return true;
}

std::size_t Dispatcher::sleep(int wake_descriptor, Instant deadline) noexcept {
  set_listening(false);
  return transport_.wait(*this, wake_descriptor, deadline);
}

void Dispatcher::stop_leading() noexcept {
  led_.store(false);
  give_up_role();
  if (followers_.load() != 0) set_listening(true);
}

void Dispatcher::follow() noexcept {
  followers_.fetch_add(1);
  if (!led_.load()) set_listening(true);
}

void Dispatcher::set_listening(bool listening) noexcept {
  if (listening_.load() != listening && listening_.exchange(listening) != listening) alarm_.wake();
}

bool Dispatcher::service_listens(Instant now, Instant& review) noexcept {
  // The longest that datagrams wait when an application stops polling, or stops a long sleep.
  // Each look may interrupt a spinning thread, so they grow rarer while it goes on.
  constexpr Duration at_first = 2ms;
  constexpr Duration after_polling = 16ms;
  constexpr Duration after_sleeping = 64ms;

  const std::uint64_t polls = application_polls_.load(std::memory_order_relaxed);
  if (!listening_.load() && (review_ == core::never || now >= review_)) {
    const bool fresh = review_ == core::never;
    const auto busy = static_cast<std::uint64_t>(review_interval_ / 500us);
    if (fresh || polls - polls_seen_ >= busy || role_.load(std::memory_order_relaxed) != nullptr) {
      const Duration longest = polls != polls_seen_ ? after_polling : after_sleeping;
      review_interval_ = fresh ? at_first : std::min(review_interval_ * 2, longest);
      review_ = now + review_interval_;
      polls_seen_ = polls;
    } else {
      listening_.store(true);
    }
  }
  const bool listening = listening_.load();
  if (listening) review_ = core::never;
  review = review_;
  return listening;
}

void Dispatcher::service_poll() noexcept {
  // The role is let go between rounds, so that an application thread can take over.
  for (int round = 0; round < 32; ++round) {
    if (!take_role(current_.load(std::memory_order_relaxed))) {
      listening_.store(false);
      return;
    }
    const std::size_t count = transport_.poll(net::Channel::data, *this);
    give_up_role();
    if (count == 0) return;
  }
}

[[gnu::flatten]] void Dispatcher::receive(core::Bytes datagram) noexcept {
  const Routes* routes = role_.load(std::memory_order_relaxed);
  while (routes != current_.load()) [[unlikely]] {
    routes = current_.load();
    role_.store(routes);
  }

  core::SampleRun run(datagram, self_);
  if (run.item() == core::SampleRun::Item::sample) deliver(*routes, run);
  if (run.item() != core::SampleRun::Item::end && !deliver_rest(*routes, run))
    count_one(malformed_);
  count_one(datagrams_);
}

// Only where one reader alone hears that writer.
[[gnu::always_inline]] inline void Dispatcher::deliver(const Routes& routes,
                                                       core::SampleRun& run) noexcept {
  const auto fits = [&] {
    return last_route_ < routes.size() && run.comes_from(routes[last_route_].remote);
  };
  if (!fits()) [[unlikely]] {
    last_route_ =
        std::ranges::lower_bound(routes, run.writer(), {}, &Route::remote) - routes.begin();
    if (!fits()) return;
  }
  if (!routes[last_route_].sole) [[unlikely]]
    return;
  Station& station = *routes[last_route_].local;
  if (run.reader() == station.id().entity || run.reader() == core::EntityId::unknown)
    station.deliver(run);
}

// Submessages that follow each other to one endpoint share one turn and one look-up.
bool Dispatcher::deliver_rest(const Routes& routes, const core::SampleRun& run) noexcept {
  const Instant now = monotonic_now();
  Station* entered = nullptr;
  core::Guid sender;
  std::span<const Route> matches;
  const bool valid = run.parse_rest(self_, [&](const core::Submessage& submessage) {
    if (const core::Guid from = sender_of(submessage); from != sender) {
      sender = from;
      matches = std::ranges::equal_range(routes, sender, {}, &Route::remote);
    }
    for (const Route& route : matches) {
      Station& station = *route.local;
      if (!addressed_to(submessage, station)) continue;
      if (entered != &station) {
        if (entered != nullptr) entered->end_delivery(now);
        entered = station.try_begin_delivery() ? &station : nullptr;
      }
      if (entered != nullptr) {
        station.receive(submessage, now);
      } else if (!station.defer(submessage)) {
        limit_log_.note(core::Limit::inbox, sender_of(submessage));
      }
    }
  });
  if (entered != nullptr) entered->end_delivery(now);
  return valid;
}

void Dispatcher::deliver_stray(const core::Submessage& submessage, Instant now) noexcept {
  for (const Route& route :
       std::ranges::equal_range(routes_, sender_of(submessage), {}, &Route::remote)) {
    if (addressed_to(submessage, *route.local) && route.local->try_begin_delivery()) {
      route.local->receive(submessage, now);
      route.local->end_delivery(now);
    }
  }
}

void Dispatcher::add_route(const core::Guid& remote, std::shared_ptr<Station> local) {
  const auto alike = std::ranges::equal_range(routes_, remote, {}, &Route::remote);
  if (std::ranges::count(alike, local, &Route::local) != 0) return;
  local->open_inbox();
  routes_.insert(alike.end(), {remote, std::move(local)});
  routes_changed();
}

void Dispatcher::remove_route(const core::Guid& remote, const Station& local) {
  const auto alike = std::ranges::equal_range(routes_, remote, {}, &Route::remote);
  const auto found =
      std::ranges::find_if(alike, [&](const Route& route) { return route.local.get() == &local; });
  if (found == alike.end()) return;
  routes_.erase(found);
  routes_changed();
}

void Dispatcher::routes_changed() {
  // A large table is copied once for a whole burst of discovery, by the discovery loop.
  constexpr std::size_t small_table = 256;
  dirty_ = true;
  if (routes_.size() < small_table) publish_routes();
}

void Dispatcher::publish_routes() {
  if (dirty_) {
    for (std::size_t at = 0; at < routes_.size(); ++at) {
      routes_[at].sole = at == 0 || routes_[at - 1].remote != routes_[at].remote;
      if (!routes_[at].sole) routes_[at - 1].sole = false;
    }
    snapshots_.push_back(std::make_unique<const Routes>(routes_));
    current_.store(snapshots_.back().get());
    dirty_ = false;
  }
  const Routes* const in_use = role_.load();
  std::erase_if(snapshots_, [&](const auto& snapshot) {
    return snapshot.get() != in_use && snapshot.get() != current_.load();
  });
}

}  // namespace gannet::engine
