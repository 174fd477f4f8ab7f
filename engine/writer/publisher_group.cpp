#include "engine/writer/publisher_group.hpp"

#include "engine/writer/local_writer.hpp"

namespace gannet::engine {

void PublisherGroup::begin() {
  const std::scoped_lock lock(mutex_);
  if (changes_depth_++ != 0 || !presentation_.coherent) return;
  // Sets must differ even if no writer takes a number in between.
  if (next_sequence_.load() <= last_set_) take_sequence();
  open_set_.store(next_sequence_.load());
}

Error PublisherGroup::end() {
  const std::scoped_lock lock(mutex_);
  if (changes_depth_ == 0) return Error::precondition_not_met;
  if (--changes_depth_ != 0 || !presentation_.coherent) return Error::none;
  last_set_ = open_set_.exchange(0);
  writers_.for_each([&](LocalWriter& writer) { writer.end_coherent_set(last_set_); });
  return Error::none;
}

void PublisherGroup::suspend() {
  const std::scoped_lock lock(mutex_);
  if (suspension_depth_++ != 0) return;
  writers_.for_each([](LocalWriter& writer) { writer.set_suspended(true); });
}

Error PublisherGroup::resume() {
  const std::scoped_lock lock(mutex_);
  if (suspension_depth_ == 0) return Error::precondition_not_met;
  if (--suspension_depth_ != 0) return Error::none;
  writers_.for_each([](LocalWriter& writer) { writer.set_suspended(false); });
  return Error::none;
}

void PublisherGroup::add(const std::shared_ptr<LocalWriter>& writer) {
  const std::scoped_lock lock(mutex_);
  writers_.add(writer);
  if (suspension_depth_ != 0) writer->set_suspended(true);
  // Its readers must not wait for its part of the sets that ended before it existed.
  if (last_set_ != 0) writer->end_coherent_set(last_set_);
}

void PublisherGroup::request_announcements() noexcept {
  writers_.for_each([](LocalWriter& writer) { writer.request_service(); });
}

}  // namespace gannet::engine
