#include "dds/entities/sample_pool.hpp"

namespace gannet::detail {

SamplePool::~SamplePool() {
  for (void* sample : idle_) {
    if (sample != nullptr) type_->destroy_sample(sample);
  }
}

void* SamplePool::take() noexcept {
  void* const idle = take_idle();
  try {
    if (idle == nullptr) return type_->create_sample();
    type_->reset_sample(idle);
    return idle;
  } catch (const std::bad_alloc&) {
    if (idle != nullptr) type_->destroy_sample(idle);
    return nullptr;
  }
}

void* SamplePool::take_idle() noexcept {
  for (std::atomic<void*>& slot : idle_) {
    if (slot.load(std::memory_order_relaxed) == nullptr) continue;
    // Pairs with the release in `give_back`: the last borrower is done with the object.
    if (void* sample = slot.exchange(nullptr, std::memory_order_acquire)) return sample;
  }
  return nullptr;
}

void SamplePool::give_back(void* sample) noexcept {
  for (std::atomic<void*>& slot : idle_) {
    void* empty = nullptr;
    if (slot.compare_exchange_strong(empty, sample, std::memory_order_release)) return;
  }
  type_->destroy_sample(sample);
}

}  // namespace gannet::detail
