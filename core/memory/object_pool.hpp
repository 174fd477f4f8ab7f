// Records with stable addresses, recycled without being destroyed so that their members keep their
// capacity. One thread at a time owns a pool.
#pragma once

#include <algorithm>
#include <cstddef>
#include <memory>
#include <new>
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
      blocks_.push_back(std::make_unique<T[]>(count));
    } catch (const std::bad_alloc&) {
      return false;
    }
    for (std::size_t index = count; index-- > 0;) free_.push_back(&blocks_.back()[index]);
    created_ += count;
    return true;
  }

  std::size_t in_use() const noexcept { return created_ - free_.size(); }

 private:
  [[gnu::noinline]] bool grow() noexcept {
    const std::size_t count = std::clamp<std::size_t>(created_, 4, 16384);
    return may_grow(created_ * sizeof(T), count * sizeof(T)) && reserve(count);
  }

  std::vector<T*> free_;
  std::vector<std::unique_ptr<T[]>> blocks_;
  std::size_t created_ = 0;
};

}  // namespace gannet::core
