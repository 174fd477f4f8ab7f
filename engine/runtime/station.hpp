// What writers and readers have in common as places where threads meet: a turn, the work left for
// its holder, a timer, and the sleepers that watch.
#pragma once

#include <atomic>
#include <memory>

#include "core/memory/intrusive_list.hpp"
#include "core/memory/record_queue.hpp"
#include "core/wire/submessage.hpp"
#include "engine/runtime/runtime.hpp"
#include "engine/runtime/turn.hpp"

namespace gannet::engine {

class Sleeper;
class Station;

struct Watch {
  Sleeper* sleeper = nullptr;
  Station* station = nullptr;
  bool for_data = false;  // a reader's samples, or a writer's acknowledgments
  core::ListHook<Watch> of_station;
  core::ListHook<Watch> of_sleeper;
};

class Station : public std::enable_shared_from_this<Station> {
 public:
  // What a holder of the turn has found out. It stands until the turn is next taken.
  enum class Note : std::uint8_t {
    none,
    quiet,  // there is nothing to do, so a call that polls need not take the turn
    open,   // the endpoint's short way is open, so the next sample need not ask again
  };

  // The turn, for a scope. All protected state, here and in the endpoint, needs it.
  class Hold {
   public:
    [[gnu::always_inline]] explicit Hold(Station& station) noexcept
        : station_(station), found_(station.enter()) {}
    Hold(const Hold&) = delete;
    Hold& operator=(const Hold&) = delete;
    [[gnu::always_inline]] ~Hold() { station_.leave(); }

    Note found() const noexcept { return found_; }

   private:
    Station& station_;
    Note found_;
  };

  Station(std::shared_ptr<Runtime> runtime, const core::Guid& id, bool is_writer) noexcept
      : runtime_(std::move(runtime)), id_(id), is_writer_(is_writer) {}
  virtual ~Station() = default;

  const core::Guid& id() const noexcept { return id_; }
  bool is_writer() const noexcept { return is_writer_; }
  const std::shared_ptr<Runtime>& runtime() const noexcept { return runtime_; }
  bool uses_network() const noexcept { return network_peers_.load(std::memory_order_relaxed) != 0; }
  bool uses_links() const noexcept { return link_peers_.load(std::memory_order_relaxed) != 0; }

  // Runs `service`, on this thread if the turn is free and else on its holder's. It never waits.
  void request_service() noexcept;
  // For the service loop: requests service if the timer is due, and returns when it will be.
  Instant check_timer(Instant now) noexcept;

  // For the dispatcher. `receive` comes between the two ends of a delivery.
  void open_inbox();
  bool try_begin_delivery() noexcept;
  virtual void receive(const core::Submessage& submessage, Instant now) noexcept = 0;
  void end_delivery(Instant now) noexcept;
  // Leaves a copy for the holder of the turn. False if there is no room.
  bool defer(const core::Submessage& submessage) noexcept;

  // For sleepers.
  void add_watch(Watch& watch) noexcept;
  void remove_watch(Watch& watch) noexcept;
  // Asks the peers on this host to wake `target` when they have something for this endpoint.
  void arm(shm::WakeTarget target) noexcept;
  // A link wakes one target. When that sleeper leaves, any other must ask again.
  void pass_on(const Watch& leaving) noexcept;

 protected:
  [[gnu::always_inline]] Note enter() noexcept {
    turn_.lock();
    return begin_turn();
  }
  [[gnu::always_inline]] bool try_enter() noexcept {
    if (!turn_.try_lock()) return false;
    begin_turn();
    return true;
  }
  // Whoever leaves work stores it and then tries the turn. The holder gives up the turn and then
  // looks for work. All four are sequentially consistent, so one of the two does it.
  [[gnu::always_inline]] void leave() noexcept {
    turn_.unlock();
    if (work_.load() != 0) [[unlikely]]
      offer_to_work();
  }

  void note(Note note) noexcept { note_.store(note, std::memory_order_relaxed); }
  // Needs no turn. Nothing else is read on the strength of this.
  bool is_quiet() const noexcept { return note_.load(std::memory_order_relaxed) == Note::quiet; }

  // After a run of `receive` calls.
  virtual void settle(Instant now) noexcept = 0;
  // Does all that is due, and schedules the next time. It may be called at any time.
  virtual void service(Instant now) noexcept = 0;
  virtual void request_wakes(shm::WakeTarget target) noexcept = 0;

  void schedule(Instant time) noexcept {
    if (time < timer_.load(std::memory_order_relaxed)) advance_timer(time);
  }
  enum class News { data, status };
  void notify(News news) noexcept {
    if (!watches_.empty() || !runtime_->config.threads) wake_watchers(news);
  }
  void count_peers(std::size_t network, std::size_t links) noexcept;

 private:
  static constexpr std::uint8_t inbox_work = 1;
  static constexpr std::uint8_t service_work = 2;

  [[gnu::always_inline]] Note begin_turn() noexcept {
    const Note found = note_.load(std::memory_order_relaxed);
    note(Note::none);
    if (work_.load(std::memory_order_relaxed) == 0) [[likely]]
      return found;
    do_left_work();
    return Note::none;
  }
  [[gnu::noinline]] void advance_timer(Instant time) noexcept;
  [[gnu::noinline]] void do_left_work() noexcept;
  [[gnu::noinline]] void offer_to_work() noexcept;
  [[gnu::noinline]] void wake_watchers(News news) noexcept;

  Turn turn_;
  std::atomic<std::uint8_t> work_{0};
  std::atomic<Note> note_{Note::none};
  const std::shared_ptr<Runtime> runtime_;
  std::atomic<Instant> timer_{core::never};
  std::atomic<std::size_t> network_peers_{0};
  std::atomic<std::size_t> link_peers_{0};
  std::atomic<std::size_t> data_watches_{0};
  const core::Guid id_;
  const bool is_writer_;
  core::IntrusiveList<Watch, &Watch::of_station> watches_;
  // The receiver produces and the holder of the turn consumes. Set before there is any route.
  std::unique_ptr<core::RecordQueue> inbox_;
};

}  // namespace gannet::engine
