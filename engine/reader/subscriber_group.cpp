#include "engine/reader/subscriber_group.hpp"

#include <algorithm>

#include "engine/reader/local_reader.hpp"

namespace gannet::engine {

void SubscriberGroup::begin() {
  if (presentation_.scope == core::AccessScope::group && !accessing()) {
    // Twice, since the last reader's news may complete a set that the first is holding.
    for (int round = 0; round < 2; ++round) {
      readers_.for_each([](LocalReader& reader) { reader.refresh(); });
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
  // First, so that all that it vouches for is among the places below.
  readers_.for_each([](LocalReader& reader) { reader.refresh(); });
  auto certain = certain_sequences();
  std::vector<Queue> queues;
  readers_.for_each(
      [&](LocalReader& reader) { queues.push_back({&reader, reader.places(selection)}); });

  // A merge, because each reader will hand out its own samples in their order.
  std::vector<Reader*> order;
  std::vector<SamplePlace> waiting;
  for (;;) {
    std::erase_if(queues, [](const Queue& queue) { return queue.next == queue.places.size(); });
    if (queues.empty()) break;
    Queue& first = *std::ranges::min_element(queues, [](const Queue& one, const Queue& other) {
      return one.head().before(other.head());
    });
    const auto known = certain.find(first.head().publisher);
    if (known != certain.end() && first.head().group_sequence - 1 > known->second) {
      waiting.push_back(first.head());
      first.next = first.places.size();
      continue;
    }
    if (known != certain.end())
      known->second = std::max(known->second, first.head().group_sequence);
    order.push_back(first.reader);
    ++first.next;
  }

  bool ready = false;
  {
    const std::scoped_lock lock(mutex_);
    for (auto& [handle, publisher] : publishers_) {
      publisher.certain = std::max(publisher.certain, certain[handle]);
      const auto first = std::ranges::find(waiting, handle, &SamplePlace::publisher);
      publisher.withheld = first != waiting.end() ? first->group_sequence : 0;
      ready |= update_order(publisher);
    }
  }
  if (ready) offer_again();
  return order;
}

std::map<InstanceHandle, core::SequenceNumber> SubscriberGroup::certain_sequences() {
  std::map<InstanceHandle, core::SequenceNumber> certain;
  if (!presentation_.ordered) return certain;
  const std::scoped_lock lock(mutex_);
  for (const auto& [handle, publisher] : publishers_) certain[handle] = publisher.certain;
  return certain;
}

// Returns whether a sample that had to wait need wait no longer.
bool SubscriberGroup::update_order(Publisher& publisher) noexcept {
  core::SequenceNumber least = INT64_MAX;
  for (const auto& [source, progress] : publisher.sources)
    least = std::min(least, progress.reached);
  publisher.certain = std::max(publisher.certain, least);
  const bool ready = publisher.withheld != 0 && publisher.withheld - 1 <= publisher.certain;
  if (ready) publisher.withheld = 0;
  return ready;
}

void SubscriberGroup::advance(const core::Source& source,
                              core::SequenceNumber group_sequence) noexcept {
  {
    const std::scoped_lock lock(mutex_);
    Publisher& publisher = publishers_.at(source.publisher);
    publisher.sources.at(&source).reached = group_sequence;
    if (!update_order(publisher)) return;
  }
  offer_again();
}

void SubscriberGroup::offer_again() noexcept {
  readers_.for_each([](LocalReader& reader) { reader.offer_again(); });
}

void SubscriberGroup::add_source(const core::Source& source) {
  const std::scoped_lock lock(mutex_);
  Publisher& publisher = publishers_[source.publisher];
  publisher.sources[&source].ended = publisher.delivered;
  publisher.broken_above = INT64_MAX;
}

void SubscriberGroup::remove_source(const core::Source& source) noexcept {
  bool ready = false;
  {
    const std::scoped_lock lock(mutex_);
    const auto publisher = publishers_.find(source.publisher);
    if (publisher == publishers_.end()) return;
    publisher->second.sources.erase(&source);
    ready = update_order(publisher->second);
    if (publisher->second.sources.empty()) publishers_.erase(publisher);
  }
  if (ready) offer_again();
  wake_readers();
}

void SubscriberGroup::source_cut_off(const core::Source& source) noexcept {
  {
    const std::scoped_lock lock(mutex_);
    Publisher& publisher = publishers_.at(source.publisher);
    publisher.broken_above = std::min(publisher.broken_above, publisher.sources.at(&source).ended);
  }
  wake_readers();
}

void SubscriberGroup::part_ended(const core::Source& source, core::SequenceNumber set,
                                 bool whole) noexcept {
  {
    const std::scoped_lock lock(mutex_);
    Publisher& publisher = publishers_.at(source.publisher);
    core::SequenceNumber& ended = publisher.sources.at(&source).ended;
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
  if (set > publisher.broken_above) return discard;
  // No set appears in the middle of an access, where the application might see half of it.
  if (accessing()) return wait;
  for (const auto& [other, progress] : publisher.sources) {
    if (progress.ended < set) return wait;
  }
  publisher.delivered = set;
  return deliver;
}

void SubscriberGroup::wake_readers() noexcept {
  readers_.for_each([](LocalReader& reader) { reader.request_service(); });
}

}  // namespace gannet::engine
