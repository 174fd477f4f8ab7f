// Records with stable addresses, recycled without being destroyed so that their members keep their
// capacity. One thread at a time owns a pool.
#pragma once

#include <algorithm>
#include <cstddef>
#include <functional>
#include <memory>
#include <new>
#include <span>
#include <vector>

#include "core/memory/memory_cap.hpp"

namespace gannet::core {

template <class T>
class ObjectPool {
 public:
  // A record as its last user left it, or null if memory ran out.
  T* take() noexcept {
    if (free_.empty() && !grow()) return nullptr;
    T* const record = free_.back();
    free_.pop_back();
    return record;
  }

  // What `take` will give next, if it has one ready.
  const T* upcoming() const noexcept { return free_.empty() ? nullptr : free_.back(); }

  // Never allocates: the free list has room for every record.
  void give_back(T* record) noexcept { free_.push_back(record); }

  // Makes at least `count` records ready to take.
  [[gnu::noinline]] bool reserve(std::size_t count) noexcept {
    if (free_.size() >= count) return true;
    count -= free_.size();
    try {
      if (free_.capacity() < created_ + count) free_.reserve(created_ + std::max(created_, count));
      blocks_.push_back({std::make_unique<T[]>(count), count});
    } catch (const std::bad_alloc&) {
      return false;
    }
    for (std::size_t index = count; index-- > 0;) free_.push_back(&blocks_.back().records[index]);
    created_ += count;
    idle_after_trim_ = 0;
    return true;
  }

  std::size_t in_use() const noexcept { return created_ - free_.size(); }
  std::size_t created() const noexcept { return created_; }
  std::span<T* const> idle() const noexcept { return free_; }
  // With its places in the free list.
  static constexpr std::size_t record_bytes = sizeof(T) + 2 * sizeof(T*);

  void limit_step(std::size_t records) noexcept {
    step_ = std::clamp<std::size_t>(records, 4, step_);
  }

  // Frees the blocks that have no record in use, but for the first, which may be reserved. It
  // returns at once unless many have been given back since the last time.
  template <class Destroying>
  void trim(Destroying destroying) noexcept {
    const bool promising = in_use() == 0 || free_.size() > idle_after_trim_ + created_ / 16;
    if (blocks_.size() < 2 || !promising) return;
    std::ranges::sort(free_, std::less{});
    std::ranges::sort(blocks_.begin() + 1, blocks_.end(), std::less{},
                      [](const Block& block) { return block.records.get(); });
    auto unread = free_.begin();
    auto kept = free_.begin();
    for (Block& block : std::span(blocks_).subspan(1)) {
      T* const records = block.records.get();
      const auto first = std::lower_bound(unread, free_.end(), records, std::less{});
      const auto last = std::lower_bound(first, free_.end(), records + block.count, std::less{});
      if (static_cast<std::size_t>(last - first) != block.count) continue;
      while (unread != first) *kept++ = *unread++;
      unread = last;
      std::for_each(records, records + block.count, destroying);
      created_ -= block.count;
      block.records.reset();
    }
    free_.erase(kept, unread);
    std::erase_if(blocks_, [](const Block& block) { return block.records == nullptr; });
    idle_after_trim_ = free_.size();
  }
  void trim() noexcept {
    trim([](const T&) {});
  }

 private:
  struct Block {
    std::unique_ptr<T[]> records;
    std::size_t count = 0;
  };

  [[gnu::noinline]] bool grow() noexcept {
    const std::size_t count = std::clamp<std::size_t>(created_, 4, step_);
    return may_grow(created_ * sizeof(T), count * sizeof(T)) && reserve(count);
  }

  std::vector<T*> free_;
  std::vector<Block> blocks_;
  std::size_t created_ = 0;
  std::size_t step_ = 16384;
  std::size_t idle_after_trim_ = 0;
};

}  // namespace gannet::core
