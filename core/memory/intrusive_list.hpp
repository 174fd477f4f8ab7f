// A doubly linked list through a member of its elements, which it does not own.
#pragma once

#include <cstddef>

namespace gannet::core {

template <class T>
struct ListHook {
  T* previous = nullptr;
  T* next = nullptr;
};

template <class T, ListHook<T> T::* hook>
class IntrusiveList {
 public:
  bool empty() const noexcept { return first_ == nullptr; }
  std::size_t size() const noexcept { return size_; }
  T* front() const noexcept { return first_; }
  T* back() const noexcept { return last_; }
  static T* next(const T* element) noexcept { return (element->*hook).next; }
  static T* previous(const T* element) noexcept { return (element->*hook).previous; }

  // For an element whose hook no other list uses.
  bool contains(const T* element) const noexcept {
    return (element->*hook).previous != nullptr || first_ == element;
  }

  void push_back(T* element) noexcept {
    element->*hook = {last_, nullptr};
    (last_ != nullptr ? (last_->*hook).next : first_) = element;
    last_ = element;
    ++size_;
  }

  // A null `place` is the end.
  void insert_before(T* place, T* element) noexcept {
    if (place == nullptr) return push_back(element);
    T* const before = (place->*hook).previous;
    element->*hook = {before, place};
    (before != nullptr ? (before->*hook).next : first_) = element;
    (place->*hook).previous = element;
    ++size_;
  }

  void erase(T* element) noexcept {
    const ListHook<T> links = element->*hook;
    (links.previous != nullptr ? (links.previous->*hook).next : first_) = links.next;
    (links.next != nullptr ? (links.next->*hook).previous : last_) = links.previous;
    element->*hook = {};
    --size_;
  }

  void erase_if_present(T* element) noexcept {
    if (contains(element)) erase(element);
  }

 private:
  T* first_ = nullptr;
  T* last_ = nullptr;
  std::size_t size_ = 0;
};

}  // namespace gannet::core
