#include "dds/engine/endpoint/groups.hpp"

#include <algorithm>

#include "dds/engine/endpoint/local_reader.hpp"
#include "dds/engine/endpoint/local_writer.hpp"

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
  for (const auto& writer : writers_) writer->end_coherent_set(last_set_);
  return Error::none;
}

void PublisherGroup::suspend() {
  const std::scoped_lock lock(mutex_);
  if (suspension_depth_++ != 0) return;
  for (const auto& writer : writers_) writer->set_suspended(true);
}

Error PublisherGroup::resume() {
  const std::scoped_lock lock(mutex_);
  if (suspension_depth_ == 0) return Error::precondition_not_met;
  if (--suspension_depth_ != 0) return Error::none;
  for (const auto& writer : writers_) writer->set_suspended(false);
  return Error::none;
}

void PublisherGroup::add(const std::shared_ptr<LocalWriter>& writer) {
  const std::scoped_lock lock(mutex_);
  writers_.push_back(writer);
  if (suspension_depth_ != 0) writer->set_suspended(true);
  // Its readers must not wait for its part of the sets that ended before it existed.
  if (last_set_ != 0) writer->end_coherent_set(last_set_);
}

void PublisherGroup::remove(const LocalWriter& writer) noexcept {
  const std::scoped_lock lock(mutex_);
  std::erase_if(writers_, [&](const auto& other) { return other.get() == &writer; });
}

void SubscriberGroup::begin() {
  if (presentation_.scope == core::AccessScope::group && !accessing()) {
    // Twice, since the last reader's news may complete a set that the first is holding.
    const auto members = readers();
    for (int round = 0; round < 2; ++round) {
      for (const auto& reader : *members) reader->catch_up();
    }
  }
  access_depth_.fetch_add(1);
}

Error SubscriberGroup::end() {
  int depth = access_depth_.load();
  while (depth != 0 && !access_depth_.compare_exchange_weak(depth, depth - 1)) {
  }
  if (depth == 0) return Error::precondition_not_met;
  if (depth == 1 && presentation_.coherent) wake_readers();
  return Error::none;
}

std::vector<Reader*> SubscriberGroup::readers_in_order(const core::Selection& selection) {
  struct Queue {
    LocalReader* reader;
    std::vector<SamplePlace> places;
    std::size_t next = 0;
    const SamplePlace& head() const { return places[next]; }
  };
  std::vector<Queue> queues;
  const auto members = readers();
  for (const auto& reader : *members) queues.push_back({reader.get(), reader->places(selection)});

  // A merge, because each reader will hand out its own samples in their order.
  std::vector<Reader*> order;
  for (;;) {
    std::erase_if(queues, [](const Queue& queue) { return queue.next == queue.places.size(); });
    if (queues.empty()) return order;
    Queue& first = *std::ranges::min_element(queues, [](const Queue& one, const Queue& other) {
      return one.head().before(other.head());
    });
    order.push_back(first.reader);
    ++first.next;
  }
}

void SubscriberGroup::add(const std::shared_ptr<LocalReader>& reader) {
  const std::scoped_lock lock(mutex_);
  auto changed = std::make_shared<Readers>(*readers_);
  changed->push_back(reader);
  readers_ = std::move(changed);
}

void SubscriberGroup::remove(const LocalReader& reader) {
  const std::scoped_lock lock(mutex_);
  auto changed = std::make_shared<Readers>(*readers_);
  std::erase_if(*changed, [&](const auto& other) { return other.get() == &reader; });
  readers_ = std::move(changed);
}

void SubscriberGroup::add_source(const core::Source& source) {
  const std::scoped_lock lock(mutex_);
  Publisher& publisher = publishers_[source.publisher];
  publisher.ended.emplace(&source, publisher.delivered);
}

void SubscriberGroup::remove_source(const core::Source& source) noexcept {
  {
    const std::scoped_lock lock(mutex_);
    const auto publisher = publishers_.find(source.publisher);
    if (publisher == publishers_.end()) return;
    publisher->second.ended.erase(&source);
    if (publisher->second.ended.empty()) publishers_.erase(publisher);
  }
  wake_readers();
}

void SubscriberGroup::part_ended(const core::Source& source, core::SequenceNumber set,
                                 bool whole) noexcept {
  {
    const std::scoped_lock lock(mutex_);
    Publisher& publisher = publishers_.at(source.publisher);
    core::SequenceNumber& ended = publisher.ended.at(&source);
    ended = std::max(ended, set);
    if (!whole) publisher.broken.at(publisher.broken_count++ % publisher.broken.size()) = set;
  }
  wake_readers();
}

core::CoherentStage::Verdict SubscriberGroup::judge(const core::Source& source,
                                                    core::SequenceNumber set) noexcept {
  using enum core::CoherentStage::Verdict;
  const std::scoped_lock lock(mutex_);
  Publisher& publisher = publishers_.at(source.publisher);
  if (std::ranges::count(publisher.broken, set) != 0) return discard;
  if (set <= publisher.delivered) return deliver;
  // No set appears in the middle of an access, where the application might see half of it.
  if (accessing()) return wait;
  for (const auto& [other, ended] : publisher.ended) {
    if (ended < set) return wait;
  }
  publisher.delivered = set;
  return deliver;
}

std::shared_ptr<const SubscriberGroup::Readers> SubscriberGroup::readers() {
  const std::scoped_lock lock(mutex_);
  return readers_;
}

void SubscriberGroup::wake_readers() noexcept {
  const auto members = readers();
  for (const auto& reader : *members) reader->request_service();
}

}  // namespace gannet::engine
