// Objects of a topic's type, recycled so that decoding into them stops allocating.
#pragma once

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
    for (void* const object : free_) type_.destroy_sample(object);
  }

  void* take() {
    if (free_.empty()) reserve(1);
    void* const object = free_.back();
    free_.pop_back();
    return object;
  }

  // Never allocates: the free list has room for every object.
  void give_back(void* object) noexcept { free_.push_back(object); }

  void reserve(std::size_t count) {
    for (; free_.size() < count; ++created_) {
      if (free_.capacity() <= created_) free_.reserve(created_ * 2 + 4);
      free_.push_back(type_.create_sample());
    }
  }

 private:
  const xtypes::TypeSupport& type_;
  std::vector<void*> free_;
  std::size_t created_ = 0;
};

}  // namespace gannet::core
