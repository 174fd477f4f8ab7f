#include "engine/runtime/strand.hpp"

#include <cstring>
#include <exception>

#include "core/base/log.hpp"

namespace gannet::engine {
namespace {

// Its body follows it in the inbox.
struct Deferred {
  core::Submessage submessage;
  Instant arrival;
};

}  // namespace

void Strand::post(std::function<void()> command) {
  const core::RecordQueue* const inbox = inbox_.load();
  posted_.push(new Command{std::move(command), monotonic_now(), inbox ? inbox->end() : 0});
  leave_work(command_work, all_work);
}

void Strand::request_service() noexcept { leave_work(service_work, all_work); }

Instant Strand::check_timer(Instant now) noexcept {
  const Instant time = timer_.load();
  if (time > now) return time;
  timer_.store(core::never);
  request_service();
  return core::never;
}

void Strand::advance_timer(Instant time) noexcept {
  for (Instant known = timer_.load(); time < known && !timer_.compare_exchange_weak(known, time);) {
  }
  runtime_->alarm.set(Alarm::group_of(id_.entity), time);
}

void Strand::leave_work(std::uint8_t work, std::uint8_t kinds) noexcept {
  work_.fetch_or(work);
  if (role_ == Role::unshared_reader) return notify(News::status);  // a sleeper does it
  // A busy writer has the lock most of the time, and does not do this work itself.
  if (is_writer() && kinds == all_work) lock_.await_briefly();
  help(kinds);
}

void Strand::help(std::uint8_t kinds) noexcept {
  if (role_ == Role::unshared_reader) return;
  Budget budget = Budget::for_others();
  while ((work_.load() & kinds) != 0 && budget.spend()) {
    if (!lock_.try_lock()) return;
    do_left_work(kinds, budget);
    lock_.unlock();
  }
  if (work_.load() != 0) schedule(Instant{});
}

bool Strand::try_enter_to_write() noexcept {
  if (!lock_.try_lock()) return false;
  if ((work_.load(std::memory_order_acquire) & data_work) != 0) [[unlikely]]
    do_left_work(data_work);
  return true;
}

void Strand::do_left_work(std::uint8_t kinds) noexcept {
  Budget budget = Budget::for_application();
  do_left_work(kinds, budget);
}

void Strand::do_left_work(std::uint8_t kinds, Budget& budget) noexcept {
  const auto work =
      static_cast<std::uint8_t>(work_.fetch_and(static_cast<std::uint8_t>(~kinds)) & kinds);
  if ((work & backlog_work) != 0) absorb_backlog();
  bool done = true;
  if ((work & (inbox_work | command_work)) != 0) {
    done = run_queued((kinds & command_work) != 0, budget);
    conclude();
  }
  // A command may have changed what is due.
  const bool serves = (work & (service_work | command_work)) != 0;
  if (!done || (serves && !service(monotonic_now(), budget))) work_.fetch_or(work);
}

bool Strand::run_queued(bool with_commands, Budget& budget) noexcept {
  // Before the commands are taken, so that no submessage overtakes the match that it needs.
  const core::RecordQueue* const inbox = inbox_.load();
  const std::size_t end = inbox != nullptr ? inbox->end() : 0;
  if (with_commands) {
    Command** last = &queued_;
    while (*last != nullptr) last = &(*last)->next;
    *last = posted_.take_oldest_first();
  }
  while (with_commands && queued_ != nullptr) {
    if (!receive_deferred(queued_->inbox_place, budget) || !advance(queued_->posted, budget) ||
        !budget.spend()) {
      return false;
    }
    std::unique_ptr<Command> command(std::exchange(queued_, queued_->next));
    try {
      command->action();
    } catch (const std::exception&) {
      runtime_->limit_log.note(core::Limit::memory);
    }
    if (role_ == Role::unshared_reader) runtime_->dispose(std::move(command));
  }
  return receive_deferred(end, budget);
}

bool Strand::receive_deferred(std::size_t until, Budget& budget) noexcept {
  return until == 0 || inbox_.load()->drain(until, [&](std::span<const std::byte> record) {
    Deferred deferred;
    std::memcpy(static_cast<void*>(&deferred), record.data(), sizeof deferred);
    if (!advance(deferred.arrival, budget) || !budget.spend()) return false;
    deferred.submessage.body = record.subspan(sizeof deferred);
    receive(deferred.submessage, monotonic_now());
    return true;
  });
}

void Strand::discard_commands() noexcept {
  while (queued_ != nullptr) delete std::exchange(queued_, queued_->next);
  posted_.clear();
}

void Strand::dispose(std::function<void()> remains) {
  if (role_ != Role::unshared_reader) return;
  runtime_->dispose(std::make_unique<Command>(Command{std::move(remains)}));
}

void Strand::open_inbox() {
  constexpr std::size_t inbox_size = std::size_t{512} << 10;
  if (kept_inbox_ != nullptr) return;
  kept_inbox_ = std::make_unique<core::RecordQueue>(inbox_size);
  inbox_.store(kept_inbox_.get());
}

bool Strand::try_begin_delivery(Instant arrival) noexcept {
  if (role_ == Role::unshared_reader) return false;
  if (!lock_.try_lock()) {
    // With submessages already left behind, the holder is known to be slow.
    if ((work_.load() & inbox_work) != 0) return false;
    lock_.await_briefly();
    if (!lock_.try_lock()) return false;
  }
  Budget budget = Budget::for_others();
  if ((work_.load(std::memory_order_acquire) & receivers_work()) != 0) [[unlikely]]
    do_left_work(receivers_work(), budget);
  if (!budget.is_spent() && advance(arrival, budget)) [[likely]]
    return true;
  end_delivery();
  return false;
}

void Strand::end_delivery() noexcept {
  conclude();
  leave(receivers_work());
}

bool Strand::defer(const core::Submessage& submessage, Instant arrival) noexcept {
  const Deferred deferred{submessage, arrival};
  const bool queued = inbox_.load()->push(std::as_bytes(std::span(&deferred, 1)), submessage.body);
  leave_work(inbox_work, receivers_work());
  return queued;
}

void Strand::arm(shm::WakeTarget target) noexcept {
  if (!uses_links()) return;
  const Guard guard(*this);
  request_wakes(target);
}

void Strand::set_routes(bool network, bool links) noexcept {
  uses_network_.store(network, std::memory_order_relaxed);
  uses_links_.store(links, std::memory_order_relaxed);
  notify(News::status);  // sleepers choose how to sleep by these, and must arm a new link
}

}  // namespace gannet::engine
