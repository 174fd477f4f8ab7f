// The path to one remote participant, which all writers that send there share: when each may send,
// and the probes that measure it. No call waits or allocates.
//
// Its atomics are relaxed, but where noted. Each stands alone, and a race costs at most a burst
// that is early or late.
#pragma once

#include <algorithm>
#include <atomic>
#include <cstdint>
#include <functional>

#include "core/congestion/echo_control.hpp"
#include "core/congestion/rate_control.hpp"
#include "core/wire/control.hpp"

namespace gannet::core {

// A token bucket, kept as the time by which a link of that rate has carried all that was charged.
class Bucket {
 public:
  std::int64_t room(std::int64_t depth, double rate, Instant now) const noexcept {
    const Instant until = until_.load(std::memory_order_relaxed);
    if (until <= now) return depth;
    return std::max<std::int64_t>(
        depth - static_cast<std::int64_t>(Seconds(until - now).count() * rate), 0);
  }
  // Returns that time. `bytes` is negative for a refund.
  Instant charge(std::int64_t bytes, double rate, Instant now) noexcept {
    const Duration time = time_of(bytes, rate);
    Instant until = until_.load(std::memory_order_relaxed);
    while (!until_.compare_exchange_weak(until, std::max(until, now) + time,
                                         std::memory_order_relaxed)) {
    }
    return std::max(until, now) + time;
  }
  static Duration time_of(std::int64_t bytes, double rate) noexcept {
    return Duration(static_cast<std::int64_t>(static_cast<double>(bytes) * 1e9 / rate));
  }

 private:
  std::atomic<Instant> until_{Instant::min()};
};

// A heartbeat of discovery's that another vendor answers, for a writer to send among its data.
struct EchoQuestion {
  Path path;
  Guid reader;
  EntityId writer = EntityId::unknown;
  Heartbeat heartbeat;
};

class Pacer {
 public:
  // For the time at which a probe leaves: that of the call is long past after a large burst.
  class Clock {
   public:
    virtual Instant now() const noexcept = 0;

   protected:
    ~Clock() = default;
  };

  // The references outlive it. `path` leads to the peer's data port. For a peer that returns no
  // probes, writers call `request_echo` to have discovery call `wants_echo`.
  Pacer(const Path& path, const GuidPrefix& self, DatagramSender& sender, const Clock& clock,
        std::function<void()> request_echo) noexcept;

  const Path& path() const noexcept { return path_; }
  bool sends_probes() const noexcept { return !request_echo_; }

  // For the thread that receives.

  void count_arrival(std::size_t datagram_size) noexcept {
    bytes_received_ += static_cast<std::int64_t>(datagram_size) + wire_overhead;
  }
  // Either kind of probe.
  void receive(const Submessage& submessage, Instant arrival) noexcept;

  // For the thread that runs discovery.

  // Before a new reader is sent anything, so that the least round trip is known.
  void measure_at_rest(Instant now) noexcept {
    if (!sends_probes()) request_echo_if_due(0, now);
  }
  // If true, it is to offer one. The first leaves at once, and others when the data suits them.
  bool wants_echo(Instant now) noexcept;
  void offer_echo(const EchoQuestion& question, Instant now) noexcept;
  void end_echo(Instant now) noexcept;
  // Asks only to learn the round trip. Not where echoes set the pace, which would count its answer.
  void time_round_trip(const EchoQuestion& question) noexcept;
  // Of the last echo of either kind; zero before the first.
  Seconds round_trip() const noexcept { return round_trip_; }

  // For any thread. Writers use it through a Flow.

  double rate() const noexcept { return rate_.load(std::memory_order_relaxed); }
  bool is_congested(Instant now) const noexcept {
    return now < congested_until_.load(std::memory_order_relaxed);
  }
  // What the path itself holds, beside the peer's socket.
  std::int64_t bytes_in_flight() const noexcept {
    return in_flight_.load(std::memory_order_relaxed);
  }

 private:
  friend class Flow;

  // The offered question, and then the record of it, belong to the thread that this names.
  enum class EchoStage : std::uint8_t {
    none,         // discovery's
    after_burst,  // of the first writer to claim it there
    after_pause,
    claimed,
    sent  // discovery's
  };

  // What a writer sends in one turn. The bucket holds two, so that a late timer costs nothing.
  std::int64_t quantum(Instant now) const noexcept;
  void learn(const Probe& probe, Instant now) noexcept;
  bool is_probe_due(std::int64_t bytes_sent, Instant now) noexcept;
  template <class Control>
  void adopt(const Control& control) noexcept;
  void pause_for(Seconds pause, Instant now) noexcept;
  void request_echo_if_due(std::int64_t bytes_sent, Instant now) noexcept;
  void send_echo_if(EchoStage offered, Instant now) noexcept;
  void collect_echo() noexcept;
  Probe make_probe(Instant now) noexcept;
  void send(const Probe& probe, const GuidPrefix& peer, EntityPair entities) noexcept;

  const Path path_;
  const GuidPrefix self_;
  DatagramSender& sender_;
  const Clock& clock_;
  const std::function<void()> request_echo_;

  std::atomic<double> rate_{RateControl::first_rate};
  std::atomic<Instant> congested_until_{Instant::min()};
  std::atomic<std::int64_t> in_flight_{0};
  Bucket bucket_;
  Bucket overdraft_;  // of all small changes that have gone ahead
  // The highest TRANSPORT_PRIORITY that waits, until then.
  std::atomic<std::int32_t> claimant_{0};
  std::atomic<Instant> claimed_until_{Instant::min()};

  std::atomic<std::int64_t> bytes_sent_{0};
  std::atomic<std::int64_t> bytes_lost_{0};  // as acknowledgments tell
  std::atomic<std::int64_t> probed_bytes_{0};
  std::atomic<Instant> probed_at_{};
  std::atomic<Instant> busy_since_{};
  std::atomic<Instant> drained_at_{Instant::min()};  // a probe is to go ahead of what is sent next
  std::atomic<bool> limited_{false};
  std::atomic<Instant> echo_requested_at_{};
  std::atomic<bool> echo_requested_{false};

  // Acquire and release (the three below it).
  std::atomic<EchoStage> echo_stage_{EchoStage::none};
  EchoQuestion question_;
  EchoControl::Plan plan_;
  Echo echo_;

  EchoControl echoes_;
  Instant timed_from_ = never;
  Seconds round_trip_{};
  std::int64_t bytes_received_ = 0;
  // Acquire and release (control). Whoever misses it skips that measurement.
  std::atomic<bool> learning_{false};
  RateControl control_;
};

}  // namespace gannet::core
