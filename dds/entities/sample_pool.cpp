#include "dds/entities/sample_pool.hpp"

namespace gannet::detail {

SamplePool::~SamplePool() {
  for (void* sample : idle_) {
    if (sample != nullptr) type_->destroy_sample(sample);
  }
}

void* SamplePool::take() noexcept {
  for (std::atomic<void*>& slot : idle_) {
    if (slot.load(std::memory_order_relaxed) == nullptr) continue;
    // Pairs with the release in `give_back`: the last borrower is done with the object.
    if (void* sample = slot.exchange(nullptr, std::memory_order_acquire)) return sample;
  }
  try {
    return type_->create_sample();
  } catch (const std::bad_alloc&) {
    return nullptr;
  }
}

void SamplePool::give_back(void* sample) noexcept {
  for (std::atomic<void*>& slot : idle_) {
    void* empty = nullptr;
    if (slot.compare_exchange_strong(empty, sample, std::memory_order_release)) return;
  }
  type_->destroy_sample(sample);
}

}  // namespace gannet::detail
