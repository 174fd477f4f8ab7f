// Runs the work on one endpoint in order, on whichever thread has its lock.
//
// Only an application's calls wait for that lock. Gannet's threads serve many endpoints, so they
// try it, and if they fail they leave their work for the holder: a command, a submessage in the
// inbox, or a request for service. Whoever leaves work marks it and then tries the lock; the holder
// releases the lock and then looks for marks. All four are sequentially consistent, so one of the
// two does it.
#pragma once

#include <atomic>
#include <memory>

#include "core/memory/record_queue.hpp"
#include "core/wire/submessage.hpp"
#include "engine/runtime/runtime.hpp"
#include "engine/runtime/watchers.hpp"

namespace gannet::engine {

// How much a thread may still do before it must release the lock. A step is a change, a timer, an
// instance given up, a submessage or a command.
class Budget {
 public:
  static Budget for_application() noexcept { return Budget(SIZE_MAX); }
  static Budget for_others() noexcept { return Budget(256); }

  bool spend() noexcept {
    if (steps_ == 0) return false;
    --steps_;
    return true;
  }
  bool is_spent() const noexcept { return steps_ == 0; }

 private:
  explicit Budget(std::size_t steps) noexcept : steps_(steps) {}
  std::size_t steps_;
};

class Strand : public std::enable_shared_from_this<Strand> {
 public:
  enum class Role : std::uint8_t {
    writer,
    reader,
    unshared_reader,  // only the application's calls take its lock
  };

  // The lock, for an application's call. All work that was left is done by then.
  class Guard {
   public:
    [[gnu::always_inline]] explicit Guard(Strand& strand) noexcept : strand_(strand) {
      strand.enter();
    }
    Guard(const Guard&) = delete;
    Guard& operator=(const Guard&) = delete;
    [[gnu::always_inline]] ~Guard() { strand_.leave(all_work); }

   private:
    Strand& strand_;
  };

  Strand(std::shared_ptr<Runtime> runtime, const core::Guid& id, Role role) noexcept
      : role_(role), runtime_(std::move(runtime)), id_(id) {}
  virtual ~Strand() { discard_commands(); }

  const core::Guid& id() const noexcept { return id_; }
  bool is_writer() const noexcept { return role_ == Role::writer; }
  const std::shared_ptr<Runtime>& runtime() const noexcept { return runtime_; }
  bool uses_network() const noexcept { return uses_network_.load(std::memory_order_relaxed); }
  bool uses_links() const noexcept { return uses_links_.load(std::memory_order_relaxed); }

  // Neither waits: the work runs on this thread if the lock is free, and else on its holder's.
  void post(std::function<void()> command);
  void request_service() noexcept;
  // For the service loop: requests service if the timer is due, and returns when it will be.
  Instant check_timer(Instant now) noexcept;

  // For the dispatcher. `receive` comes between the two ends of a delivery.
  void open_inbox();
  bool try_begin_delivery(Instant arrival) noexcept;
  virtual void receive(const core::Submessage& submessage, Instant now) noexcept = 0;
  void end_delivery() noexcept;
  // Leaves a copy for the holder of the lock. False if there is no room.
  bool defer(const core::Submessage& submessage, Instant arrival) noexcept;

  // For sleepers.
  Watchers& watchers() noexcept { return watchers_; }
  // Asks the peers on this host to wake `target` when they have something for this endpoint.
  void arm(shm::WakeTarget target) noexcept;

  // For any thread.
  void notify(News news) noexcept {
    watchers_.wake(news);
    if (!runtime_->config.threads) [[unlikely]]
      runtime_->alarm.wake();
  }

 protected:
  static constexpr std::uint8_t inbox_work = 1;
  static constexpr std::uint8_t backlog_work = 2;
  static constexpr std::uint8_t command_work = 4;
  static constexpr std::uint8_t service_work = 8;
  static constexpr std::uint8_t all_work = 15;
  // What a write does. It leaves matches and timers to the service loop.
  static constexpr std::uint8_t data_work = inbox_work | backlog_work;

  [[gnu::always_inline]] void enter(std::uint8_t kinds = all_work) noexcept {
    lock_.lock();
    if ((work_.load(std::memory_order_acquire) & kinds) != 0) [[unlikely]]
      do_left_work(kinds);
  }
  bool try_enter_to_write() noexcept;
  [[gnu::always_inline]] void leave(std::uint8_t kinds) noexcept {
    lock_.unlock();
    if (work_.load() != 0) [[unlikely]]
      help(kinds);
  }
  // Marks work, and does what it can of `kinds`.
  void leave_work(std::uint8_t work, std::uint8_t kinds) noexcept;
  // Before what commands refer to is destroyed.
  void discard_commands() noexcept;
  // Destroys what `remains` holds where the allocator cannot make an unshared reader wait.
  void dispose(std::function<void()> remains);

  // Those that take a budget return false if it ran out, and are then called again.
  // Does all that comes before a command or a submessage of that time.
  virtual bool advance(Instant /*until*/, Budget& /*budget*/) noexcept { return true; }
  // Does all that is due, and schedules the next time. It may be called at any time.
  virtual bool service(Instant now, Budget& budget) noexcept = 0;
  virtual void absorb_backlog() noexcept {}
  // After submessages or commands.
  virtual void conclude() noexcept = 0;
  virtual void request_wakes(shm::WakeTarget target) noexcept = 0;

  // For any thread.
  void schedule(Instant time) noexcept {
    if (time < timer_.load(std::memory_order_relaxed)) advance_timer(time);
  }
  void set_routes(bool network, bool links) noexcept;

 private:
  std::uint8_t receivers_work() const noexcept { return is_writer() ? data_work : all_work; }
  [[gnu::noinline]] void advance_timer(Instant time) noexcept;
  [[gnu::noinline]] void do_left_work(std::uint8_t kinds) noexcept;
  void do_left_work(std::uint8_t kinds, Budget& budget) noexcept;
  bool run_queued(bool with_commands, Budget& budget) noexcept;
  bool receive_deferred(std::size_t until, Budget& budget) noexcept;
  [[gnu::noinline]] void help(std::uint8_t kinds) noexcept;

  Lock lock_;
  std::atomic<std::uint8_t> work_{0};
  const Role role_;
  std::atomic<bool> uses_network_{false};
  std::atomic<bool> uses_links_{false};
  const std::shared_ptr<Runtime> runtime_;
  std::atomic<Instant> timer_{core::never};
  Watchers watchers_;
  const core::Guid id_;
  CommandStack posted_;
  Command* queued_ = nullptr;  // taken from there, oldest first
  // The receiver produces and the holder of the lock consumes. Set before there is any route.
  std::unique_ptr<core::RecordQueue> kept_inbox_;
  std::atomic<core::RecordQueue*> inbox_{nullptr};
};

}  // namespace gannet::engine
