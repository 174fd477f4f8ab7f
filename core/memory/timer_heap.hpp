// Elements in order of their times, through a member of theirs. It does not own them.
#pragma once

#include <cstddef>
#include <cstdint>
#include <new>
#include <vector>

#include "core/base/time.hpp"

namespace gannet::core {

struct TimerHook {
  Instant due = never;  // only `never` while it is not in the heap
  std::size_t index = 0;
};

template <class T, TimerHook T::* hook>
class TimerHeap {
 public:
  Instant next_due() const noexcept { return heap_.empty() ? never : (heap_[0]->*hook).due; }
  T* front() const noexcept { return heap_[0]; }

  // False without memory.
  bool reserve(std::size_t elements) noexcept {
    try {
      if (elements > heap_.capacity()) heap_.reserve(2 * elements);
    } catch (const std::bad_alloc&) {
      return false;
    }
    return true;
  }

  // Adds or moves the element, or with `never` removes it. There must be room for it.
  void set(T* element, Instant due) noexcept {
    TimerHook& timer = element->*hook;
    if (due == timer.due) return;
    if (timer.due == never) {
      timer.index = heap_.size();
      heap_.push_back(element);
    }
    timer.due = due;
    if (due != never) return sift(element, timer.index);
    T* const last = heap_.back();
    heap_.pop_back();
    if (last != element) sift(last, timer.index);
  }

 private:
  Instant due_at(std::size_t index) const noexcept { return (heap_[index]->*hook).due; }
  void place(T* element, std::size_t index) noexcept {
    heap_[index] = element;
    (element->*hook).index = index;
  }
  void sift(T* element, std::size_t index) noexcept {
    const Instant due = (element->*hook).due;
    for (; index != 0 && due < due_at((index - 1) / 2); index = (index - 1) / 2) {
      place(heap_[(index - 1) / 2], index);
    }
    for (std::size_t child = 2 * index + 1; child < heap_.size(); child = 2 * index + 1) {
      if (child + 1 < heap_.size() && due_at(child + 1) < due_at(child)) ++child;
      if (due <= due_at(child)) break;
      place(heap_[child], index);
      index = child;
    }
    place(element, index);
  }

  std::vector<T*> heap_;
};

}  // namespace gannet::core
