// One writer's traffic to one reader, as it shares their path with others. Flows that have to wait
// take turns, those of the highest priority first. The thread that has the writer owns it.
#pragma once

#include <memory>

#include "core/congestion/pacer.hpp"

namespace gannet::core {

class Flow {
 public:
  // In bytes on the wire. The last datagram may overdraw either.
  struct Allowance {
    static constexpr std::int64_t unlimited = INT64_MAX / 2;

    void limit_to(const Allowance& other) noexcept {
      bulk = std::min(bulk, other.bulk);
      small = std::min(small, other.small);
    }

    std::int64_t bulk = unlimited;
    std::int64_t small = unlimited;  // for changes that fit a datagram; never less
  };

  Flow(std::shared_ptr<Pacer> pacer, const Guid& reader, EntityId writer) noexcept
      : pacer_(std::move(pacer)), reader_(reader), writer_(writer) {}

  const Pacer& pacer() const noexcept { return *pacer_; }

  Allowance allowance(std::int32_t priority, Instant now) const noexcept;
  bool has_turn_ahead() const noexcept { return turn_ != never; }
  // Before anything is sent.
  void begin_burst(Instant now) noexcept {
    if (now >= pacer_->drained_at_.load(std::memory_order_relaxed)) [[unlikely]]
      probe_drained_path(now);
  }
  void spend(std::int64_t bytes, bool all_small, Instant now) noexcept;
  // The sender had no room for them.
  void take_back(std::int64_t bytes) noexcept { burst_ -= bytes; }
  // Once it has all left.
  void end_burst(Instant now) noexcept {
    if (burst_ != 0) count_burst(now);
  }
  // With more to send than its allowance. Returns when to try again.
  Instant await_turn(std::int32_t priority, Instant now) noexcept;

  void note_loss(std::int64_t bytes) noexcept;

 private:
  [[gnu::noinline]] void probe_drained_path(Instant now) noexcept;
  void count_burst(Instant now) noexcept;
  bool has_made_longest_queue(std::int64_t burst, Instant now) noexcept;

  const std::shared_ptr<Pacer> pacer_;
  const Guid reader_;
  const EntityId writer_;
  Instant turn_ = never;
  std::int64_t reserved_ = 0;  // for that turn
  std::int64_t burst_ = 0;
  Bucket overdraft_;
  Instant run_began_ = never;  // of bursts that have each waited for a turn
  std::int64_t run_bytes_ = 0;
  std::int64_t last_run_bytes_ = 0;
};

}  // namespace gannet::core
