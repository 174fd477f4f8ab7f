// What a writer does when nobody writes: repairs, catching up, and the policies that keep time.
#include <algorithm>

#include "engine/writer/local_writer.hpp"
#include "engine/writer/publisher_group.hpp"

namespace gannet::engine {

bool LocalWriter::service(Instant now, Budget& /*budget*/) noexcept {
  if (phase_ != Phase::enabled) return true;
  if (assertion_due_.exchange(false) && !remote_.empty()) remote_.protocol().assert_liveliness(now);
  Instant next = check_timed_policies(now);
  if (remote_.protocol().next_deadline() <= now) remote_.protocol().on_timer(now);
  next = std::min({next, catch_up_links(now), core::after(now, local_.tidy())});
  if (of_group_ && qos_.presentation.ordered) announce_group(now);
  schedule(next);
  conclude();
  if (is_reading_wanted()) give_reading(reading());
  return true;
}

Instant LocalWriter::check_timed_policies(Instant now) noexcept {
  Instant next =
      liveliness_.check(now, [&] { statuses_.count(liveliness_lost_, status::liveliness_lost); });
  if (qos_.deadline != core::forever) {
    next = std::min(next, cache_.check_deadlines(now, [&](InstanceHandle instance) {
      statuses_.report_missed_deadline(instance, 1);
    }));
  }
  if (qos_.lifespan != core::forever) {
    next = std::min(next, core::after(now, cache_.expire(wall_now())));
  }
  return next;
}

// Before a match. The timer stops at the first sample that lives, which is not enough where the
// application gives timestamps out of order.
void LocalWriter::drop_expired() noexcept {
  if (qos_.lifespan != core::forever) cache_.expire_all(wall_now());
}

// Moves on the links whose readers have fallen behind the history.
Instant LocalWriter::catch_up_links(Instant now) noexcept {
  // While writes go on they do it. Only an idle writer asks its readers to wake it.
  const core::SequenceNumber kept = cache_.history().next_sequence();
  const bool idle = std::exchange(kept_at_service_, kept) == kept;
  for (const LinkedReader& reader : local_.current()) {
    if (idle && reader.link->needed_from() < kept) reader.link->request_wake(shm::wake_service);
  }
  std::atomic_thread_fence(std::memory_order_seq_cst);
  const bool behind = local_.flush(true);
  catch_up_scheduled_ = behind && !idle;
  return catch_up_scheduled_ ? now + std::chrono::milliseconds(1) : core::never;
}

// A reader that sees a gap in the publisher's count must learn that it is not this writer's.
void LocalWriter::announce_group(Instant now) noexcept {
  const core::SequenceNumber current = publisher_->last_sequence();
  if (current == 0) return;
  if (std::exchange(group_announced_, current) != current) {
    remote_.protocol().announce_group(current, now);
  }
  for (const LinkedReader& reader : local_.current()) {
    if (reader.link->needed_from() < cache_.history().next_sequence()) continue;
    reader.link->announce_group(current);
  }
  if (std::exchange(group_advanced_, false)) publisher_->request_announcements();
}

void LocalWriter::assert_liveliness() noexcept {
  const BothHalves both(*this);
  if (phase_ != Phase::enabled) return;
  const Instant now = monotonic_now();
  renew_liveliness(local_.readers(), now);
  if (!remote_.empty()) remote_.protocol().assert_liveliness(now);
  schedule(remote_.protocol().next_deadline());
}

DeadlineStatus LocalWriter::take_deadline_status() noexcept {
  const Guard guard(*this);
  return statuses_.take_deadline();
}

CountStatus LocalWriter::take_liveliness_lost_status() noexcept {
  const Guard guard(*this);
  return statuses_.take(liveliness_lost_, status::liveliness_lost);
}

}  // namespace gannet::engine
