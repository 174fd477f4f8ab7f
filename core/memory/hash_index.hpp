// A hash table through a member of its elements, which it does not own. Adding and removing
// allocate nothing once the table has reached its size.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <new>
#include <span>
#include <vector>

namespace gannet::core {

constexpr std::uint64_t hash_word(std::uint64_t word) noexcept {
  word = (word ^ word >> 32) * 0x9e3779b97f4a7c15U;
  word = (word ^ word >> 29) * 0xff51afd7ed558ccdU;
  return word ^ word >> 32;
}

// Every step can be undone, so up to this size no two inputs of one size have the same hash.
inline constexpr std::size_t exactly_hashed_size = 8;

inline std::uint64_t hash_bytes(std::span<const std::byte> bytes) noexcept {
  std::uint64_t hash = bytes.size();
  std::uint64_t word = 0;
  for (; bytes.size() >= sizeof word; bytes = bytes.subspan(sizeof word)) {
    std::memcpy(&word, bytes.data(), sizeof word);
    hash = hash_word(hash ^ word);
  }
  word = 0;
  for (const std::byte byte : bytes) word = word << 8 | static_cast<std::uint64_t>(byte);
  return hash_word(hash ^ word << 8);
}

template <class T>
struct HashHook {
  T* next = nullptr;
  std::uint64_t hash = 0;
};

template <class T, HashHook<T> T::* hook>
class HashIndex {
 public:
  std::size_t size() const noexcept { return size_; }

  template <class Matches>
  T* find(std::uint64_t hash, Matches matches) const noexcept {
    T* element = buckets_[hash & (buckets_.size() - 1)];
    while (element != nullptr && !((element->*hook).hash == hash && matches(*element))) {
      element = (element->*hook).next;
    }
    return element;
  }

  // `visit` must not add or remove.
  template <class Visit>
  void for_each(Visit visit) const {
    for (T* element : buckets_) {
      for (; element != nullptr; element = (element->*hook).next) visit(*element);
    }
  }

  void insert(T* element, std::uint64_t hash) noexcept {
    if (++size_ > buckets_.size()) grow();
    (element->*hook).hash = hash;
    link(element);
  }

  void erase(T* element) noexcept {
    T** place = &buckets_[(element->*hook).hash & (buckets_.size() - 1)];
    while (*place != element) place = &((*place)->*hook).next;
    *place = (element->*hook).next;
    --size_;
  }

 private:
  void link(T* element) noexcept {
    T*& head = buckets_[(element->*hook).hash & (buckets_.size() - 1)];
    (element->*hook).next = head;
    head = element;
  }

  void grow() noexcept {
    std::vector<T*> other;
    try {
      other.resize(buckets_.size() * 4);
    } catch (const std::bad_alloc&) {
      return;  // longer chains still work
    }
    other.swap(buckets_);
    for (T* element : other) {
      while (element != nullptr) {
        T* const next = (element->*hook).next;
        link(element);
        element = next;
      }
    }
  }

  std::vector<T*> buckets_ = std::vector<T*>(4);
  std::size_t size_ = 0;
};

}  // namespace gannet::core
