#include "engine/writer/change_queue.hpp"

namespace gannet::engine {

ChangeQueue::ChangeQueue() {
  // Enough for the usual meeting with another thread, so that this allocates nothing.
  if (!records_.reserve(8)) throw std::bad_alloc();
}

WrittenChange* ChangeQueue::renew_draft() noexcept {
  for (WrittenChange* record = spent_.take_newest_first(); record != nullptr;) {
    records_.give_back(std::exchange(record, record->next));
  }
  return draft_ = records_.take();
}

bool ChangeQueue::push_draft() noexcept {
  if (waiting_.empty()) {
    weight_ = 0;
    threshold_ = usual_threshold;
  }
  core::Change& change = draft_->change;
  if (change.header.extras != nullptr) {
    change.extras = *change.header.extras;
    change.header.extras = &change.extras;
  }
  weight_ += weight_of(*draft_);
  waiting_.push(std::exchange(draft_, nullptr));
  return weight_ >= threshold_;
}

void ChangeQueue::thin(core::FunctionRef<bool(WrittenChange&)> drop) noexcept {
  WrittenChange* newest = nullptr;
  WrittenChange* oldest = nullptr;
  weight_ = 0;
  for (WrittenChange* next = waiting_.take_newest_first(); next != nullptr;) {
    WrittenChange* const record = std::exchange(next, next->next);
    if (drop(*record)) {
      records_.give_back(record);
      continue;
    }
    (oldest != nullptr ? oldest->next : newest) = record;
    oldest = record;
    weight_ += weight_of(*record);
  }
  if (newest != nullptr) waiting_.push(newest, oldest);
  threshold_ = std::max(usual_threshold, 2 * weight_);
}

void ChangeQueue::drain(core::FunctionRef<void(const WrittenChange&)> visit) noexcept {
  for (WrittenChange* next = waiting_.take_oldest_first(); next != nullptr;) {
    WrittenChange* const record = std::exchange(next, next->next);
    visit(*record);
    spent_.push(record);
  }
}

}  // namespace gannet::engine
