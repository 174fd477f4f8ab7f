// Objects of a topic's type, recycled so that decoding into them stops allocating.
//
// An object keeps the capacity of the largest sample that it has held, so they are recycled by
// size. Otherwise a few large samples among many small ones would in time enlarge them all.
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
  }

 private:
  struct Shelf {
    std::vector<void*> free;
    std::size_t created = 0;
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
