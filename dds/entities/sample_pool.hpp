// The objects that a writer lends when its type cannot lie in a chunk. They keep their capacity, so
// that a warm loan does not allocate. Any thread may take or return one, without a lock.
#pragma once

#include <array>
#include <atomic>
#include <memory>

#include "xtypes/support/type_support.hpp"

namespace gannet::detail {

class SamplePool {
 public:
  explicit SamplePool(std::shared_ptr<const xtypes::TypeSupport> type) : type_(std::move(type)) {}
  SamplePool(const SamplePool&) = delete;
  SamplePool& operator=(const SamplePool&) = delete;
  ~SamplePool();

  // A sample with default values. Null if memory has run out.
  void* take() noexcept;
  void give_back(void* sample) noexcept;

 private:
  void* take_idle() noexcept;

  std::shared_ptr<const xtypes::TypeSupport> type_;
  std::array<std::atomic<void*>, 64> idle_{};
};

}  // namespace gannet::detail
