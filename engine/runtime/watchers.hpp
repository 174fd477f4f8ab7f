// The sleepers that watch one endpoint. Waking them waits for nobody.
#pragma once

#include <atomic>

#include "core/memory/intrusive_list.hpp"
#include "engine/runtime/lock.hpp"

namespace gannet::engine {

class Sleeper;
class Strand;

struct Watch {
  Sleeper* sleeper = nullptr;
  Strand* strand = nullptr;
  bool for_data = false;  // a reader's samples, or a writer's acknowledgments
  core::ListHook<Watch> of_strand;
  core::ListHook<Watch> of_sleeper;
};

enum class News : std::uint8_t { data = 1, status = 2 };

// Its atomics are sequentially consistent. A watcher is counted and then looks for news; news is
// made and then the count is read.
class Watchers {
 public:
  void add(Watch& watch) noexcept;
  void remove(Watch& watch) noexcept;
  std::size_t of_data() const noexcept { return of_data_.load(); }

  // Data wakes those that watch for it, and a status all.
  void wake(News news) noexcept {
    if ((news == News::data ? of_data_ : count_).load() == 0) return;
    news_.fetch_or(static_cast<std::uint8_t>(news));
    pass_on_news();
  }

 private:
  // Whoever leaves news tries the lock, and whoever releases the lock looks for news.
  void pass_on_news() noexcept;

  std::atomic<std::uint32_t> count_{0};
  std::atomic<std::uint32_t> of_data_{0};
  std::atomic<std::uint8_t> news_{0};
  Lock lock_;  // guards the list
  core::IntrusiveList<Watch, &Watch::of_strand> watches_;
};

}  // namespace gannet::engine
