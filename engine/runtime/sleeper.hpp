// How one thread waits for endpoints: it spins, receives from the network, and sleeps where both
// the network and the peers on this host can wake it.
#pragma once

#include <atomic>
#include <memory>

#include "core/base/function_ref.hpp"
#include "engine/runtime/strand.hpp"

namespace gannet::engine {

class Sleeper {
 public:
  explicit Sleeper(shm::DoorbellPage& doorbells) noexcept
      : doorbells_(doorbells), doorbell_(doorbells.choose()) {}
  Sleeper(const Sleeper&) = delete;
  Sleeper& operator=(const Sleeper&) = delete;

  // The caller owns the watch and keeps its strand alive. It must not have that strand's lock.
  void add(Watch& watch) noexcept;
  void remove(Watch& watch) noexcept;

  bool wait(core::FunctionRef<bool()> ready, Duration timeout);
  void wake() noexcept;

 private:
  enum class Place : std::uint8_t { awake, doorbell, socket, socket_and_poller, service_loop };

  void survey() noexcept;
  bool spin(core::FunctionRef<bool()> ready, Instant until);
  bool sleep(core::FunctionRef<bool()> ready, Instant deadline);
  void arm(Place place) noexcept;
  void rest(Place place, std::uint32_t seen, Instant deadline);
  void drive(Instant deadline, std::uint32_t seen);
  void pass_on() noexcept;

  shm::DoorbellPage& doorbells_;
  const shm::WakeTarget doorbell_;
  std::atomic<Place> place_{Place::awake};
  std::atomic<int> wakers_{0};  // that may be using `home_`
  Lock lock_;                   // guards the list; taken before a strand's
  core::IntrusiveList<Watch, &Watch::of_sleeper> watches_;

  // The waiting thread's. `home_` is the participant whose settings and network it uses.
  std::shared_ptr<Runtime> home_;
  unsigned vain_spins_ = 0;
  bool network_ = false;
  bool links_ = false;
  bool armed_ = false;
};

}  // namespace gannet::engine
