#include "core/history/writer_cache.hpp"

#include <algorithm>

namespace gannet::core {

bool WriterCache::revive(std::span<const std::byte> key) noexcept {
  WriterInstance* const instance = find_or_register(key);
  if (instance == nullptr) return false;
  instance->disposed = false;
  live_.insert(key);
  revived_ = true;
  return true;
}

WriterInstance* WriterCache::find_or_register(std::span<const std::byte> key) noexcept {
  // Many instances are mostly written in the same order each time round. The next one then lies
  // beside the last, whereas its place in a large hash table is in no cache.
  WriterInstance* const next = latest_ != nullptr ? InstanceList::next(latest_) : nullptr;
  if (in_turn_ && next != nullptr && std::ranges::equal(next->key, key)) return latest_ = next;
  WriterInstance* instance = instances_.find(key);
  in_turn_ = instance == next;
  if (instance != nullptr && instance->registered) return latest_ = instance;
  if (reaches(registered_.size(), qos_.limits.max_instances)) return nullptr;
  if (instance != nullptr) {
    leaving_.erase(instance);
  } else {
    instance = instances_.add(key);
    if (instance == nullptr) return nullptr;
    if (type_.keyed()) instance->key_hash = type_.key_hash(key);
  }
  instance->registered = true;
  registered_.push_back(instance);
  if (type_.keyed()) live_.reserve(registered_.size(), key);
  return instance;
}

bool WriterCache::make_room(WriterInstance& instance, std::size_t size,
                            SequenceNumber held_from) noexcept {
  const auto droppable = [&](const Change* change) {
    return change != nullptr && change->header.sequence < held_from;
  };
  // The instance being written gives way first, so that a flood on one key spares the others.
  while (over_limit(instance)) {
    const bool own_limit = reaches(instance.samples, qos_.limits.max_samples_per_instance);
    const bool own = own_limit || (instance.samples != 0 && droppable(instance.changes.front()));
    Change* const victim = own ? instance.changes.front() : history_.oldest();
    if (!droppable(victim)) return false;
    remove(victim);
  }
  if (!over_window(size)) return true;
  if (qos_.durable()) {
    return static_cast<std::size_t>(history_.next_sequence() - held_from) < window_samples;
  }
  // Only readers that may not hold a writer back are behind, unless the oldest change is held.
  if (!droppable(history_.oldest())) return false;
  if (droppable(instance.changes.front())) remove(instance.changes.front());
  return true;
}

Change* WriterCache::append(const ChangeHeader& header, Chunk* chunk,
                            WriterInstance* instance) noexcept {
  Change* const change = history_.append(header, chunk);
  if (change == nullptr) return nullptr;
  change->instance = instance;
  change->of_instance = {};
  if (instance == nullptr) {
    const Change* const before = history_.first_from(change->header.sequence - 1);
    if (before == change || before->instance == nullptr) lone_markers_.push_back(change);
    return change;
  }

  if (header.kind == ChangeKind::alive) {
    if (!qos_.keeps_all() && reaches(instance->samples, qos_.history.depth)) {
      drop_oldest_sample(*instance);
    }
    ++instance->samples;
    ++samples_;
    instance->disposed = false;
  } else {
    // A dispose never pushes out data; it replaces only an earlier one that says the same.
    Change* const newest = instance->changes.back();
    if (newest != nullptr && newest->header.kind == header.kind) remove(newest);
    deadlines_.erase_if_present(instance);
    live_.erase(instance->key);
    instance->disposed |= disposes(header.kind);
    if (unregisters(header.kind)) {
      instance->registered = false;
      if (instance == latest_) latest_ = nullptr;
      registered_.erase(instance);
      leaving_.push_back(instance);
    }
  }
  instance->changes.push_back(change);
  return change;
}

[[gnu::flatten]] void WriterCache::trim(SequenceNumber needed_from, std::size_t most) noexcept {
  needed_from_ = needed_from;
  if (!qos_.durable()) {
    for (; most != 0 && history_.first_sequence() < needed_from && history_.size() != 0; --most) {
      remove(history_.oldest());
    }
  }
  // A late joiner needs the last marker to know that this writer had no part in earlier sets.
  const std::size_t markers_kept = qos_.durable() ? 1 : 0;
  while (lone_markers_.size() > markers_kept &&
         lone_markers_.front()->header.sequence < needed_from) {
    remove(lone_markers_.front());
  }
  while (WriterInstance* const instance = leaving_.front()) {
    const Change* const last = instance->changes.back();
    if (last != nullptr && last->header.sequence >= needed_from) break;
    while (!instance->changes.empty()) remove(instance->changes.front());
    leaving_.erase(instance);
    instances_.remove(instance);
  }
}

Duration WriterCache::expire(Timestamp now) noexcept {
  Change* change = history_.oldest();
  while (change != nullptr) {
    const SequenceNumber sequence = change->header.sequence;
    if (change->header.kind == ChangeKind::alive) {
      const Timestamp end = after(change->header.source_timestamp, qos_.lifespan);
      if (end > now) return end == Timestamp::max() ? forever : end - now;
      remove(change);
    }
    change = history_.first_from(sequence + 1);
  }
  return forever;
}

void WriterCache::renew_deadline(WriterInstance& instance, Instant now) noexcept {
  deadlines_.erase_if_present(&instance);
  instance.written = now;
  deadlines_.push_back(&instance);
}

Instant WriterCache::check_deadlines(Instant now,
                                     FunctionRef<void(InstanceHandle)> missed) noexcept {
  for (std::size_t left = deadlines_.size(); left != 0; --left) {
    WriterInstance* const instance = deadlines_.front();
    if (after(instance->written, qos_.deadline) > now) break;
    missed(instance->handle);
    renew_deadline(*instance, now);
  }
  return deadlines_.empty() ? never : after(deadlines_.front()->written, qos_.deadline);
}

void WriterCache::restart_deadlines(Instant now) noexcept {
  for (auto* instance = any_registered(); instance != nullptr;
       instance = InstanceList::next(instance)) {
    if (!instance->disposed) renew_deadline(*instance, now);
  }
}

void WriterCache::drop_oldest_sample(WriterInstance& instance) noexcept {
  const std::size_t before = instance.samples;
  while (instance.samples == before) remove(instance.changes.front());
}

void WriterCache::remove(Change* change) noexcept {
  const SequenceNumber sequence = change->header.sequence;
  const bool coherent = change->header.extras != nullptr && change->extras.coherent_set != 0;
  if (change->instance != nullptr) {
    change->instance->changes.erase(change);
    if (change->header.kind == ChangeKind::alive) {
      --change->instance->samples;
      --samples_;
    }
  } else {
    lone_markers_.erase_if_present(change);
  }
  history_.remove(change);
  if (!coherent) return;

  // A set that has lost its last change is of no use to a late joiner, and nor is its marker.
  Change* const next = history_.first_from(sequence + 1);
  if (next != nullptr && next->header.sequence == sequence + 1 && next->instance == nullptr &&
      !lone_markers_.contains(next)) {
    lone_markers_.push_back(next);
  }
}

}  // namespace gannet::core
