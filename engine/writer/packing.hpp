// Tells a stream from lone samples and short bursts. In a stream, changes wait a little to share
// a datagram. The writer's service half owns it.
#pragma once

#include <algorithm>
#include <cstdint>

#include "core/base/time.hpp"

namespace gannet::engine {

class Packing {
 public:
  // How long a change that is written at `now` may wait. Each call is followed by `end_write`.
  core::Duration begin_write(core::Instant now) noexcept {
    const core::Duration idle = std::max(now - ended_, core::Duration{});
    began_ = now;
    if (idle > period) {
      packs_ = false;
      begin_period(now);
      return {};
    }
    idle_ += idle;
    if (++writes_ >= least_writes && now - period_began_ >= period) {
      // Back to back: sending each by itself would take most of the writer's time.
      packs_ = lone_send_ >= 2 * idle_ / writes_;
      begin_period(now);
    }
    return packs_ ? patience : core::Duration{};
  }
  void end_write(core::Instant now) noexcept {
    ended_ = now;
    if (!packs_) lone_send_ = writes_ == 0 ? now - began_ : std::min(lone_send_, now - began_);
  }
  // The time that a write waited for room was no pause of the application's.
  void resume(core::Instant now) noexcept { ended_ = now; }

 private:
  static constexpr core::Duration period = std::chrono::microseconds(200);
  // The rest of the period is for the thread that sends the last batch to wake.
  static constexpr core::Duration patience = std::chrono::microseconds(150);
  static constexpr std::int64_t least_writes = 8;

  void begin_period(core::Instant now) noexcept {
    period_began_ = now;
    writes_ = 0;
    idle_ = {};
  }

  bool packs_ = false;
  core::Instant began_{};
  core::Instant ended_{};
  core::Instant period_began_{};
  std::int64_t writes_ = 0;
  core::Duration idle_{};
  core::Duration lone_send_{};  // the least, since a thread may be held up in any one
};

}  // namespace gannet::engine
