#include "engine/runtime/sleeper.hpp"

#include <algorithm>
#include <mutex>
#include <thread>

#include "core/base/processor.hpp"

namespace gannet::engine {
namespace {

using namespace std::chrono_literals;

// The sleeper whose wait this thread is in. When that thread delivers a sample itself, it must not
// pay for a system call to wake itself.
[[gnu::tls_model("initial-exec")]] thread_local const Sleeper* waiting_here = nullptr;

template <class Action>
class AtExit {
 public:
  explicit AtExit(Action action) : action_(action) {}
  AtExit(const AtExit&) = delete;
  AtExit& operator=(const AtExit&) = delete;
  ~AtExit() { action_(); }

 private:
  Action action_;
};

}  // namespace

void Sleeper::add(Watch& watch) noexcept {
  watch.sleeper = this;
  const std::scoped_lock lock(lock_);
  watches_.push_back(&watch);
  watch.strand->watchers().add(watch);
}

void Sleeper::remove(Watch& watch) noexcept {
  const std::scoped_lock lock(lock_);
  watches_.erase(&watch);
  watch.strand->watchers().remove(watch);
}

// Flattened: after a sleep the processor has forgotten where each call returns to.
[[gnu::flatten]] bool Sleeper::wait(core::FunctionRef<bool()> ready, Duration timeout) {
  const Sleeper* const outer = std::exchange(waiting_here, this);
  const AtExit leave([&] {
    if (std::exchange(armed_, false)) pass_on();
    waiting_here = outer;
  });
  if (ready()) return true;

  Instant now = monotonic_now();
  const Instant deadline = core::after(now, timeout);
  survey();
  Instant spin_until = now;
  if (home_ != nullptr && home_->config.wait != WaitPolicy::sleep) {
    const bool endless = home_->config.wait == WaitPolicy::spin;
    // Spinning in vain wastes the processor, and delays a peer that shares it. So after a few such
    // waits it only tries now and then.
    const bool promising = vain_spins_ < 4 || vain_spins_ % 16 == 0;
    if (promising) spin_until = core::after(now, home_->config.spin_time);
    if (endless) spin_until = core::never;
    ++vain_spins_;
  }
  for (;;) {
    const bool spinning = now < spin_until;
    if (spinning ? spin(ready, std::min({spin_until, deadline, now + 1ms}))
                 : sleep(ready, deadline)) {
      if (spinning) vain_spins_ = 0;
      return true;
    }
    if (spinning && !home_->config.threads) drive(now, doorbells_.read(doorbell_) + 1);
    now = monotonic_now();
    if (now >= deadline) return ready();
    survey();
  }
}

void Sleeper::survey() noexcept {
  const std::scoped_lock lock(lock_);
  const Strand* chosen = nullptr;
  network_ = links_ = false;
  for (const Watch* watch = watches_.front(); watch != nullptr; watch = watch->of_sleeper.next) {
    const bool network = watch->for_data && watch->strand->uses_network();
    if (chosen == nullptr || (network && !network_)) chosen = watch->strand;
    network_ |= network;
    links_ |= watch->for_data && watch->strand->uses_links();
  }
  if (chosen == nullptr || chosen->runtime() == home_) return;
  while (wakers_.load() != 0) std::this_thread::yield();
  home_ = chosen->runtime();
}

bool Sleeper::spin(core::FunctionRef<bool()> ready, Instant until) {
  do {
    for (int round = 0; round < 16; ++round) {
      if (network_) {
        home_->dispatcher.poll();
      } else {
        core::spin_pause();
      }
      if (ready()) return true;
    }
  } while (monotonic_now() < until);
  return false;
}

bool Sleeper::sleep(core::FunctionRef<bool()> ready, Instant deadline) {
  Place place = Place::doorbell;
  if (home_ != nullptr && !home_->config.threads) {
    place = Place::service_loop;
  } else if (network_ && home_->dispatcher.try_lead()) {
    place = links_ ? Place::socket_and_poller : Place::socket;
    if (links_ && std::exchange(home_->poller_signalled, false)) home_->poller.clear();
  } else if (network_) {
    home_->dispatcher.follow();
  }
  {
    const AtExit rise([&] {
      place_.store(Place::awake, std::memory_order_relaxed);
      if (place == Place::socket || place == Place::socket_and_poller) {
        home_->dispatcher.stop_leading();
      } else if (place == Place::doorbell && network_) {
        home_->dispatcher.stop_following();
      }
    });
    const std::uint32_t seen = doorbells_.read(doorbell_);
    // Fence (sleep): a waker changes what `ready` reads, fences, and then reads the place.
    place_.store(place);
    std::atomic_thread_fence(std::memory_order_seq_cst);
    arm(place);
    if (ready()) return true;
    if (place_.load(std::memory_order_relaxed) != Place::awake) rest(place, seen, deadline);
  }
  return ready();
}

void Sleeper::arm(Place place) noexcept {
  const std::scoped_lock lock(lock_);
  for (const Watch* watch = watches_.front(); watch != nullptr; watch = watch->of_sleeper.next) {
    if (!watch->for_data) continue;
    const bool at_home = watch->strand->runtime() == home_;
    // Where a peer cannot reach this sleeper, the strand's own service loop passes the news on.
    shm::WakeTarget target = shm::wake_service;
    if (place == Place::doorbell) target = doorbell_;
    if (place == Place::socket_and_poller && at_home) target = shm::wake_poller;
    watch->strand->arm(target);
    armed_ = true;
  }
}

void Sleeper::rest(Place place, std::uint32_t seen, Instant deadline) {
  if (place == Place::doorbell) {
    doorbells_.sleep(doorbell_, seen, deadline);
  } else if (place == Place::socket) {
    home_->dispatcher.sleep(-1, deadline);
  } else if (place == Place::socket_and_poller) {
    // It is cleared before the next sleep, which keeps that call off the sample's path.
    home_->poller_signalled =
        home_->dispatcher.sleep(home_->poller.descriptor().get(), deadline) == 0;
  } else {
    drive(deadline, seen);
  }
}

void Sleeper::drive(Instant deadline, std::uint32_t seen) {
  std::unique_lock lock(home_->drive_mutex, std::try_to_lock);
  if (lock.owns_lock() && home_->drive) {
    home_->drive(deadline);
    return;
  }
  if (lock.owns_lock()) lock.unlock();
  // Another thread runs the loop, and may stop doing so without notice.
  doorbells_.sleep(doorbell_, seen, std::min(deadline, monotonic_now() + 1ms));
}

// A link wakes one target. When that sleeper leaves, any other must ask again.
void Sleeper::pass_on() noexcept {
  const std::scoped_lock lock(lock_);
  for (const Watch* watch = watches_.front(); watch != nullptr; watch = watch->of_sleeper.next) {
    Watchers& watchers = watch->strand->watchers();
    if (watch->for_data && watchers.of_data() > 1 && watch->strand->uses_links()) {
      watchers.wake(News::data);
    }
  }
}

void Sleeper::wake() noexcept {
  if (waiting_here == this) {
    place_.store(Place::awake, std::memory_order_relaxed);
    return;
  }
  std::atomic_thread_fence(std::memory_order_seq_cst);  // Fence (sleep).
  if (place_.load(std::memory_order_relaxed) == Place::awake) return;

  wakers_.fetch_add(1);
  const Place place = place_.exchange(Place::awake);
  if (place == Place::socket) home_->transport->interrupt();
  if (place == Place::socket_and_poller) home_->poller.signal();
  if (place == Place::service_loop) home_->alarm.wake();
  if (place == Place::service_loop || place == Place::doorbell) doorbells_.ring(doorbell_);
  wakers_.fetch_sub(1);
}

}  // namespace gannet::engine
