#include "engine/runtime/station.hpp"

#include <cstring>

#include "engine/runtime/sleeper.hpp"

namespace gannet::engine {

void Station::request_service() noexcept {
  work_.fetch_or(service_work);
  offer_to_work();
}

Instant Station::check_timer(Instant now) noexcept {
  const Instant time = timer_.load();
  if (time > now) return time;
  timer_.store(core::never);
  request_service();
  return core::never;
}

void Station::advance_timer(Instant time) noexcept {
  timer_.store(time);
  runtime_->alarm.set(Alarm::group_of(id_.entity), time);
}

void Station::offer_to_work() noexcept {
  while (work_.load() != 0 && turn_.try_lock()) {
    do_left_work();
    turn_.unlock();
  }
}

void Station::do_left_work() noexcept {
  note(Note::none);
  const unsigned work = work_.exchange(0);
  const Instant now = monotonic_now();
  if ((work & inbox_work) != 0) {
    inbox_->drain([&](std::span<const std::byte> record) {
      core::Submessage submessage;
      std::memcpy(static_cast<void*>(&submessage), record.data(), sizeof submessage);
      submessage.body = record.subspan(sizeof submessage);
      receive(submessage, now);
    });
    settle(now);
  }
  if ((work & service_work) != 0) service(now);
}

void Station::open_inbox() {
  constexpr std::size_t inbox_size = std::size_t{512} << 10;
  if (inbox_ == nullptr) inbox_ = std::make_unique<core::RecordQueue>(inbox_size);
}

bool Station::try_begin_delivery() noexcept {
  // With submessages already left behind, the holder is known to be slow.
  if (!turn_.try_lock() && ((work_.load() & inbox_work) != 0 || !turn_.try_lock_briefly())) {
    return false;
  }
  begin_turn();
  return true;
}

void Station::end_delivery(Instant now) noexcept {
  settle(now);
  leave();
}

bool Station::defer(const core::Submessage& submessage) noexcept {
  const bool queued = inbox_->push(std::as_bytes(std::span(&submessage, 1)), submessage.body);
  work_.fetch_or(inbox_work);
  offer_to_work();
  return queued;
}

void Station::add_watch(Watch& watch) noexcept {
  const Hold hold(*this);
  watches_.push_back(&watch);
  if (watch.for_data) data_watches_.fetch_add(1, std::memory_order_relaxed);
}

void Station::remove_watch(Watch& watch) noexcept {
  const Hold hold(*this);
  watches_.erase(&watch);
  if (watch.for_data && data_watches_.fetch_sub(1, std::memory_order_relaxed) > 1) {
    wake_watchers(News::data);
  }
}

void Station::arm(shm::WakeTarget target) noexcept {
  if (!uses_links()) return;
  const Hold hold(*this);
  request_wakes(target);
}

void Station::pass_on(const Watch& leaving) noexcept {
  if (!leaving.for_data || data_watches_.load(std::memory_order_relaxed) < 2 || !uses_links()) {
    return;
  }
  const Hold hold(*this);
  wake_watchers(News::data);
}

void Station::count_peers(std::size_t network, std::size_t links) noexcept {
  network_peers_.store(network, std::memory_order_relaxed);
  link_peers_.store(links, std::memory_order_relaxed);
  notify(News::status);  // sleepers choose how to sleep by these
}

void Station::wake_watchers(News news) noexcept {
  for (const Watch* watch = watches_.front(); watch != nullptr; watch = watch->of_station.next) {
    if (watch->for_data || news == News::status) watch->sleeper->wake();
  }
  if (!runtime_->config.threads) runtime_->alarm.wake();
}

}  // namespace gannet::engine
