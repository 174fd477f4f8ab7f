#include "engine/runtime/watchers.hpp"

#include "engine/runtime/sleeper.hpp"

namespace gannet::engine {

void Watchers::add(Watch& watch) noexcept {
  lock_.lock();
  watches_.push_back(&watch);
  count_.fetch_add(1);
  if (watch.for_data) of_data_.fetch_add(1);
  lock_.unlock();
  pass_on_news();
}

void Watchers::remove(Watch& watch) noexcept {
  lock_.lock();
  watches_.erase(&watch);
  count_.fetch_sub(1);
  if (watch.for_data) of_data_.fetch_sub(1);
  lock_.unlock();
  pass_on_news();
  if (watch.for_data) wake(News::data);  // a link wakes one target, so any other must ask again
}

void Watchers::pass_on_news() noexcept {
  while (news_.load() != 0 && lock_.try_lock()) {
    const bool for_all = (news_.exchange(0) & static_cast<std::uint8_t>(News::status)) != 0;
    for (const Watch* watch = watches_.front(); watch != nullptr; watch = watch->of_strand.next) {
      if (for_all || watch->for_data) watch->sleeper->wake();
    }
    lock_.unlock();
  }
}

}  // namespace gannet::engine
