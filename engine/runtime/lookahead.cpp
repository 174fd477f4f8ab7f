#include "engine/runtime/lookahead.hpp"

#include <mutex>
#include <new>
#include <utility>

#include "core/base/processor.hpp"
#include "core/memory/object_pool.hpp"

namespace gannet::engine {
namespace {

// Side by side, so that the records of a thousand writers take few entries of the TLB.
struct LookaheadRecords {
  static LookaheadRecords& of_process() {
    static auto* const records = new LookaheadRecords;  // threads may outlive static objects
    return *records;
  }

  Lookahead::Record& take() {
    const std::scoped_lock lock(mutex);
    Lookahead::Record* const record = pool.take();
    if (record == nullptr) throw std::bad_alloc();
    return *record;
  }

  std::mutex mutex;
  core::ObjectPool<Lookahead::Record> pool;
};

struct RecentWriters {
  Lookahead::Record* last = nullptr;
  Lookahead::Record* before_last = nullptr;
};
[[gnu::tls_model("initial-exec")]] constinit thread_local RecentWriters recent_writers;

}  // namespace

Lookahead::Lookahead(const void* entrance) : record_(LookaheadRecords::of_process().take()) {
  record_.later.store(&record_, std::memory_order_relaxed);
  set(FixedLines{});
  set(MovingLines{});
  record_.entrance.store(or_own(entrance), std::memory_order_relaxed);
  entry_of(entrance).store(&record_, std::memory_order_release);  // Release (record).
  writers_.fetch_add(1, std::memory_order_relaxed);
}

Lookahead::~Lookahead() {
  writers_.fetch_sub(1, std::memory_order_relaxed);
  LookaheadRecords& records = LookaheadRecords::of_process();
  const std::scoped_lock lock(records.mutex);
  records.pool.give_back(&record_);
}

Lookahead::Arrival Lookahead::follow_among_many() noexcept {
  RecentWriters& recent = recent_writers;
  if (recent.last == &record_) return Arrival::warm;
  Record* const earlier = std::exchange(recent.before_last, std::exchange(recent.last, &record_));
  // In an order that keeps changing, the wrong lines would only push out useful ones.
  if (earlier == nullptr || earlier->later.load(std::memory_order_relaxed) != &record_) {
    if (earlier != nullptr)
      earlier->later.store(&record_, std::memory_order_release);  // Release (record).
    unforeseen_ = true;
    return Arrival::unforeseen;
  }

  // Acquire (record): another thread may have made it.
  const Record& later = *record_.later.load(std::memory_order_acquire);
  later.fetch();
  const auto* const next = reinterpret_cast<char*>(later.later.load(std::memory_order_relaxed));
  core::prefetch_to_write(next);
  core::prefetch_to_read(next + core::cache_line);
  return Arrival::foreseen;
}

}  // namespace gannet::engine
