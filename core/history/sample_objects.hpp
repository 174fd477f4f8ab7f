// Objects of a topic's type, recycled so that decoding into them stops allocating.
//
// An object keeps the capacity of the largest sample that it has held, so they are recycled by
// size. Otherwise a few large samples among many small ones would in time enlarge them all.
//
// A `take` must not fail for a limit, since it is what frees memory. So a sample's object is
// counted from the sample's arrival, as large as the largest payload of its shelf.
#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <vector>

#include "xtypes/support/type_support.hpp"

namespace gannet::core {

class SampleObjects {
 public:
  explicit SampleObjects(const xtypes::TypeSupport& type) noexcept : type_(type) {}
  SampleObjects(const SampleObjects&) = delete;
  SampleObjects& operator=(const SampleObjects&) = delete;
  // Every object has been given back by then.
  ~SampleObjects() {
    for (const Shelf& shelf : shelves_) {
      for (void* const object : shelf.free) type_.destroy_sample(object);
    }
  }

  // `size` is that of the serialized sample, and the same in both calls.
  void* take(std::size_t size) {
    Shelf& shelf = shelf_for(size);
    if (shelf.free.empty()) add_to(shelf);
    void* const object = shelf.free.back();
    shelf.free.pop_back();
    return object;
  }

  // Never allocates: a shelf has room for all its objects.
  void give_back(void* object, std::size_t size) noexcept {
    shelf_for(size).free.push_back(object);
  }

  void reserve(std::size_t count, std::size_t size) {
    Shelf& shelf = shelf_for(size);
    while (shelf.free.size() < count) add_to(shelf);
    shelf.reserved = count;
  }

  // How much `bytes` grows if one more sample of this size is expected.
  std::size_t growth_for(std::size_t size) noexcept {
    const Shelf& shelf = shelf_for(size);
    if (shelf.expected < shelf.counted && size <= shelf.largest) [[likely]]
      return 0;
    return std::max(shelf.counted, shelf.expected + 1) *
               (std::max(shelf.largest, size) + overhead) -
           shelf.bytes();
  }
  void expect(std::size_t size) noexcept {
    Shelf& shelf = shelf_for(size);
    shelf.counted = std::max(shelf.counted, ++shelf.expected);
    shelf.largest = std::max(shelf.largest, size);
  }
  void forget(std::size_t size) noexcept { --shelf_for(size).expected; }

  std::size_t bytes() const noexcept {
    std::size_t total = 0;
    for (const Shelf& shelf : shelves_) total += shelf.bytes();
    return total;
  }
  // Destroys the objects that no sample is expected to need.
  void trim() noexcept {
    for (Shelf& shelf : shelves_) {
      const std::size_t needed = std::max(shelf.expected, shelf.reserved);
      for (; shelf.created > needed && !shelf.free.empty(); --shelf.created) {
        type_.destroy_sample(shelf.free.back());
        shelf.free.pop_back();
      }
      shelf.counted = std::min(shelf.counted, needed);
      if (needed == 0) shelf.largest = 0;
    }
  }

  // What an object takes beyond its payload, roughly: its containers, and the allocator's share.
  static constexpr std::size_t overhead = 160;

 private:
  struct Shelf {
    std::size_t bytes() const noexcept { return counted * (largest + overhead); }

    std::vector<void*> free;
    std::size_t expected = 0;
    std::size_t counted = 0;  // the most that were expected at once
    std::size_t largest = 0;
    std::size_t created = 0;
    std::size_t reserved = 0;
  };

  // One for all below a kilobyte, and one for each further factor of four.
  Shelf& shelf_for(std::size_t size) noexcept {
    if (size < 1024) [[likely]]
      return shelves_[0];
    return shelves_[std::min<std::size_t>((std::bit_width(size) - 9) / 2, shelves_.size() - 1)];
  }

  void add_to(Shelf& shelf) {
    if (shelf.free.capacity() <= shelf.created) shelf.free.reserve(shelf.created * 2 + 4);
    shelf.free.push_back(type_.create_sample());
    ++shelf.created;
  }

  const xtypes::TypeSupport& type_;
  std::array<Shelf, 10> shelves_;
};

}  // namespace gannet::core
