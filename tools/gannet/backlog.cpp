#include "tools/gannet/backlog.hpp"

#include <utility>

namespace gannet::tools {

void Backlog::push(Item item) {
  const std::lock_guard lock(mutex_);
  bytes_ += sizeof item + item.sample.body.size();
  for (; bytes_ > capacity_ && !items_.empty(); ++dropped_) take_oldest();
  items_.push_back(std::move(item));
  changed_.notify_one();
}

Backlog::Item Backlog::take_oldest() {
  Item item = std::move(items_.front());
  items_.pop_front();
  bytes_ -= sizeof item + item.sample.body.size();
  return item;
}

void Backlog::close() {
  const std::lock_guard lock(mutex_);
  closed_ = true;
  changed_.notify_one();
}

std::optional<Backlog::Item> Backlog::pop(core::Duration patience) {
  std::unique_lock lock(mutex_);
  if (patience != core::Duration::zero())
    changed_.wait_for(lock, patience, [&] { return closed_ || !items_.empty(); });
  if (items_.empty()) return std::nullopt;
  return take_oldest();
}

bool Backlog::is_finished() const {
  const std::lock_guard lock(mutex_);
  return closed_ && items_.empty();
}

void Backlog::drop_all() {
  const std::lock_guard lock(mutex_);
  for (; !items_.empty(); ++dropped_) take_oldest();
}

std::uint64_t Backlog::take_dropped() {
  const std::lock_guard lock(mutex_);
  return std::exchange(dropped_, 0);
}

}  // namespace gannet::tools
