#include "engine/runtime/dispatcher.hpp"

#include <algorithm>
#include <array>
#include <span>
#include <thread>

#include "core/congestion/pacer.hpp"
#include "engine/runtime/strand.hpp"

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

bool addressed_to(const core::Submessage& submessage, const Strand& strand) {
  const core::EntityId target = submessage.to_writer() ? submessage.writer : submessage.reader;
  return strand.is_writer() == submessage.to_writer() &&
         (target == core::EntityId::unknown || target == strand.id().entity);
}

}  // namespace

Dispatcher::Dispatcher(net::Transport& transport, const core::GuidPrefix& self, Alarm& alarm,
                       core::LimitLog& limit_log)
    : transport_(transport), self_(self), alarm_(alarm), limit_log_(limit_log) {}

std::size_t Dispatcher::poll() noexcept {
  if (!take_role(table_.current())) return 0;
  const std::size_t count = transport_.poll(net::Channel::data, *this);
  const std::uint64_t polls = count_one(application_polls_);
  give_up_role();
  if (polls % 64 == 0) set_listening(false);
  return count;
}

bool Dispatcher::try_drain() noexcept {
  // The role is let go between rounds, so that an application thread can take over.
  for (int round = 0; round < 32; ++round) {
    if (!take_role(table_.current())) return false;
    const std::size_t count = transport_.poll(net::Channel::data, *this);
    give_up_role();
    if (count == 0) break;
  }
  return true;
}

void Dispatcher::drain() noexcept {
  // A leader sleeps on the socket, and has had its datagrams as they came.
  for (int attempts = 10'000; !try_drain() && !led_.load() && attempts != 0; --attempts) {
    std::this_thread::yield();
  }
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
  if (!try_drain()) listening_.store(false);
}

[[gnu::flatten]] void Dispatcher::receive(core::Bytes datagram) noexcept {
  const Routes* routes = role_.load(std::memory_order_relaxed);
  while (routes != table_.current()) [[unlikely]] {
    routes = table_.current();
    role_.store(routes);
  }

  if (!deliver(*routes, datagram)) count_one(malformed_);
  count_one(datagrams_);
}

// Submessages that follow each other to one endpoint share one hold of its lock and one look-up.
bool Dispatcher::deliver(const Routes& routes, core::Bytes datagram) noexcept {
  const Instant now = monotonic_now();
  const core::Timestamp stamp = transport_.arrival();
  const Instant arrival =
      stamp != core::no_timestamp ? now - std::max(wall_now() - stamp, Duration::zero()) : now;
  Strand* entered = nullptr;
  const auto hand_over = [&](const core::Submessage& submessage, Strand& strand) {
    if (entered != &strand) {
      if (entered != nullptr) entered->end_delivery();
      entered = strand.try_begin_delivery(arrival) ? &strand : nullptr;
    }
    if (entered != nullptr) {
      strand.receive(submessage, now);
    } else if (!strand.defer(submessage, arrival)) {
      limit_log_.note(core::Limit::inbox, sender_of(submessage));
    }
  };
  core::Guid sender;
  std::array<std::span<const Route>, 2> matches;
  core::Pacer* pacer = nullptr;
  bool counted = false;
  const bool valid = core::parse_message(datagram, self_, [&](const core::Submessage& submessage) {
    if (const core::Guid from = sender_of(submessage); from != sender) {
      sender = from;
      matches = {Table::find(routes.consolidated, sender), Table::find(routes.recent, sender)};
      const std::span<const Route> any = matches[matches[0].empty() ? 1 : 0];
      pacer = any.empty() ? nullptr : any.front().pacer.get();
    }
    if (pacer == nullptr) return;
    if (submessage.is_probe()) [[unlikely]]
      return take_probe(*pacer, submessage, arrival);
    if (!submessage.to_writer() && !std::exchange(counted, true))
      pacer->count_arrival(datagram.size());
    for (const std::span<const Route> some : matches) {
      for (const Route& route : some) {
        if (addressed_to(submessage, *route.local)) hand_over(submessage, *route.local);
      }
    }
  });
  if (entered != nullptr) entered->end_delivery();
  return valid;
}

void Dispatcher::take_probe(core::Pacer& pacer, const core::Submessage& probe,
                            Instant arrival) noexcept {
  // A probe's wait in the socket must not pass for a queue on the way.
  transport_.stamp_arrivals();
  pacer.receive(probe, arrival);
}

void Dispatcher::deliver_stray(const core::Submessage& submessage, Instant now) noexcept {
  for (const Route& route : Table::find(table_.entries(), sender_of(submessage))) {
    if (addressed_to(submessage, *route.local) && route.local->try_begin_delivery(now)) {
      route.local->receive(submessage, now);
      route.local->end_delivery();
    }
  }
}

void Dispatcher::add_route(const core::Guid& remote, const std::shared_ptr<Strand>& local,
                           std::shared_ptr<core::Pacer> pacer) {
  local->open_inbox();
  table_.add({remote, local, std::move(pacer)});
  table_.drop_old_snapshots(role_.load());
}

void Dispatcher::remove_route(const core::Guid& remote, const Strand& local) {
  table_.remove(remote, local);
  table_.drop_old_snapshots(role_.load());
}

void Dispatcher::consolidate_routes() {
  table_.consolidate();
  table_.drop_old_snapshots(role_.load());
}

}  // namespace gannet::engine
