// The lease of a writer whose liveliness the application asserts. The application's half renews it,
// and the service half notices its end.
#pragma once

#include <algorithm>
#include <atomic>

#include "engine/runtime/runtime.hpp"
#include "engine/writer/local_delivery.hpp"

namespace gannet::engine {

class ManualLiveliness {
 public:
  ManualLiveliness(const core::Qos& qos, ManualAssertion& participant) noexcept
      : lease_(qos.liveliness != core::Liveliness::automatic ? qos.lease : core::forever),
        by_participant_(qos.liveliness == core::Liveliness::manual_by_participant),
        participant_(participant) {
    if (!applies() || !by_participant_) return;
    Duration known = participant.shortest_lease.load();
    while (lease_ < known && !participant.shortest_lease.compare_exchange_weak(known, lease_)) {
    }
  }

  bool applies() const noexcept { return lease_ != core::forever; }

  // Readers on this host learn of it from their links, whatever becomes of the sample. Returns
  // whether the lease had run out, so that no timer is watching it.
  [[gnu::noinline]] bool renew(LocalDelivery::Readers readers, Instant now) noexcept {
    const bool lapsed = core::after(asserted_.exchange(now), lease_) <= now;
    if (lapsed) alive_since_ = now;
    for (const LinkedReader& reader : readers) {
      reader.link->assert_liveliness(alive_since_, now);
      if (lapsed) reader.link->notify();
    }
    return lapsed;
  }

  // Calls `lost` once for each end of the lease, and returns when to look again.
  template <class Lost>
  Instant check(Instant now, Lost lost) noexcept {
    if (!applies()) return core::never;
    const Instant last =
        std::max(asserted_.load(), by_participant_ ? participant_.last.load() : Instant{});
    if (core::after(last, lease_) > now) return core::after(last, lease_);
    if (std::exchange(reported_, last) != last) lost();
    // Another writer may revive this one without telling it.
    return by_participant_
               ? core::after(now, std::max<Duration>(lease_, std::chrono::milliseconds(1)))
               : core::never;
  }

 private:
  const Duration lease_;
  const bool by_participant_;
  ManualAssertion& participant_;
  std::atomic<Instant> asserted_{};
  Instant alive_since_{};  // the application's half's
  Instant reported_{};  // the service half's: the last assertion whose lease has been seen to end
};

}  // namespace gannet::engine
