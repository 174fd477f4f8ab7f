// Fetches a writer's cache lines before its thread gets to them.
//
// A thread that writes hundreds of topics finds each writer gone from its caches, and would wait
// for one line after another. But it usually goes round them in the same order, so each writer
// remembers which came two writes after it, and where that one's lines are. Where the order keeps
// changing, the thread asks for all of a writer's lines at once as it comes to it.
//
// All of this is hints. A record is never freed, its words are atomic, and the addresses in
// it are only prefetched. So any thread may follow one, even after its writer has gone.
#pragma once

#include <array>
#include <atomic>
#include <cstddef>
#include <cstdint>

#include "core/memory/chunk_pool.hpp"
#include "core/memory/hash_index.hpp"

namespace gannet::engine {

class Lookahead {
 public:
  // Fewer than this stay in the caches, so a process with no more does none of the work.
  static constexpr std::size_t many_writers = 48;

  // Those that a write always touches, and those that move on with each.
  using FixedLines = std::array<const void*, 9>;
  using MovingLines = std::array<const void*, 5>;

  struct alignas(2 * core::cache_line) Record {
    std::atomic<Record*> later;
    std::atomic<const void*> entrance;
    std::array<std::atomic<const void*>, MovingLines{}.size()> moving;
    std::array<std::atomic<const void*>, FixedLines{}.size()> fixed;

    [[gnu::always_inline]] void fetch() const noexcept {
      core::prefetch_to_write(entrance.load(std::memory_order_relaxed));
      for (const auto& line : moving) core::prefetch_to_write(line.load(std::memory_order_relaxed));
      for (const auto& line : fixed) core::prefetch_to_write(line.load(std::memory_order_relaxed));
    }
  };

  // How a thread came to a writer. After a `warm` write nothing is fetched.
  enum class Arrival { warm, foreseen, unforeseen };

  // `entrance` is the first thing that a caller reads on its way to the writer, or null.
  explicit Lookahead(const void* entrance);
  Lookahead(const Lookahead&) = delete;
  Lookahead& operator=(const Lookahead&) = delete;
  ~Lookahead();

  // Before the entrance is read. If the thread's last write was unforeseen, this one will be too:
  // asks for the writer's lines, and returns true.
  [[gnu::always_inline]] static bool approach(const void* entrance) noexcept {
    if (!unforeseen_) [[likely]]
      return false;
    unforeseen_ = false;
    // Acquire (record).
    const Record* const record = entry_of(entrance).load(std::memory_order_acquire);
    if (record == nullptr || record->entrance.load(std::memory_order_relaxed) != entrance)
      return false;
    record->fetch();
    return true;
  }

  // After a write. If it was foreseen, asks for the lines of the writer that the thread will reach
  // two writes from now.
  Arrival follow() noexcept {
    return writers_.load(std::memory_order_relaxed) < many_writers ? Arrival::warm
                                                                   : follow_among_many();
  }

  void set(const FixedLines& lines) noexcept { store(lines, record_.fixed); }
  void set(const MovingLines& lines) noexcept { store(lines, record_.moving); }

 private:
  static std::atomic<Record*>& entry_of(const void* entrance) noexcept {
    return by_entrance_[core::hash_word(reinterpret_cast<std::uintptr_t>(entrance)) %
                        by_entrance_.size()];
  }
  Arrival follow_among_many() noexcept;

  // Even a prefetch of null costs a walk of the page tables.
  const void* or_own(const void* line) const noexcept { return line != nullptr ? line : &record_; }
  template <std::size_t count>
  void store(const std::array<const void*, count>& lines,
             std::array<std::atomic<const void*>, count>& places) noexcept {
    for (std::size_t index = 0; index < count; ++index)
      places[index].store(or_own(lines[index]), std::memory_order_relaxed);
  }

  static inline std::atomic<std::size_t> writers_{0};
  // Finds a record without a look at the writer, which would miss. Of two with one entry, the
  // earlier goes without.
  static inline std::array<std::atomic<Record*>, 16384> by_entrance_{};
  [[gnu::tls_model("initial-exec")]] static inline thread_local bool unforeseen_ = false;
  Record& record_;
};

}  // namespace gannet::engine
