// Fetches a writer's cache lines before its thread gets to it.
//
// A thread that writes hundreds of topics finds each writer gone from its caches, and would wait
// for one line after another. But it usually goes round them in the same order, so each writer
// remembers which came two writes after it, and where that one's lines are.
//
// All of this is hints. A record is never freed, its words are atomic, and the addresses in
// it are only prefetched. So any thread may follow one, even after its writer has gone.
#pragma once

#include <array>
#include <atomic>
#include <cstddef>

#include "core/memory/chunk_pool.hpp"

namespace gannet::engine {

class Lookahead {
 public:
  // Fewer than this stay in the caches, so a process with no more does none of the work.
  static constexpr std::size_t many_writers = 48;

  // Those that a write always touches, and those that move on with each.
  using FixedLines = std::array<const void*, 10>;
  using MovingLines = std::array<const void*, 5>;

  struct alignas(2 * core::cache_line) Record {
    std::atomic<Record*> later;
    std::array<std::atomic<const void*>, MovingLines{}.size()> moving;
    std::array<std::atomic<const void*>, FixedLines{}.size()> fixed;
  };

  Lookahead();
  Lookahead(const Lookahead&) = delete;
  Lookahead& operator=(const Lookahead&) = delete;
  ~Lookahead();

  // After a write. True if the thread was expected here, and has asked for the lines of the writer
  // that it will reach two writes from now.
  bool follow() noexcept {
    return writers_.load(std::memory_order_relaxed) >= many_writers && follow_among_many();
  }

  void set(const FixedLines& lines) noexcept { store(lines, record_.fixed); }
  void set(const MovingLines& lines) noexcept { store(lines, record_.moving); }

 private:
  bool follow_among_many() noexcept;

  template <std::size_t count>
  void store(const std::array<const void*, count>& lines,
             std::array<std::atomic<const void*>, count>& places) noexcept {
    // Even a prefetch of null costs a walk of the page tables.
    for (std::size_t index = 0; index < count; ++index) {
      places[index].store(lines[index] != nullptr ? lines[index] : &record_,
                          std::memory_order_relaxed);
    }
  }

  static inline std::atomic<std::size_t> writers_{0};
  Record& record_;
};

}  // namespace gannet::engine
