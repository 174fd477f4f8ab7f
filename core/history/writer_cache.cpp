#include "core/history/writer_cache.hpp"

#include <bit>

#include "core/history/arbitration.hpp"

namespace gannet::core {
namespace {

std::uint64_t hash_of(const xtypes::KeyHash& key_hash) noexcept {
  const auto words = std::bit_cast<std::array<std::uint64_t, 2>>(key_hash);
  return hash_word(words[0] + words[1] * 0x9e3779b97f4a7c15U);
}

}  // namespace

WriterInstance* WriterCache::find(const xtypes::KeyHash& key_hash) const noexcept {
  return instances_.find(hash_of(key_hash),
                         [&](const WriterInstance& other) { return other.key_hash == key_hash; });
}

WriterInstance* WriterCache::find_or_add(const xtypes::KeyHash& key_hash) noexcept {
  WriterInstance* instance = find(key_hash);
  if (instance != nullptr) return instance;
  instance = records_.take();
  if (instance == nullptr) return nullptr;
  *instance = {.key_hash = key_hash};
  instances_.insert(instance, hash_of(key_hash));
  return instance;
}

void WriterCache::remove_if_unused(WriterInstance& instance) noexcept {
  if (!instance.changes.empty() || deadlines_.contains(&instance)) return;
  leaving_.erase_if_present(&instance);
  instances_.erase(&instance);
  records_.give_back(&instance);
}

// The record goes with its last change.
void WriterCache::forget(WriterInstance& instance) noexcept {
  for (std::size_t left = instance.changes.size(); left != 0; --left) {
    remove(instance.changes.front());
  }
}

bool WriterCache::over_limit(const ChangeHeader& header) const noexcept {
  if (header.kind != ChangeKind::alive) return false;
  const WriterInstance* const instance = find(header.key_hash);
  const std::size_t own = instance != nullptr ? instance->samples : 0;
  if (!qos_.keeps_all() && reaches(own, qos_.history.depth)) return false;
  return reaches(own, qos_.limits.max_samples_per_instance) ||
         reaches(samples_, qos_.limits.max_samples);
}

bool WriterCache::make_room(const ChangeHeader& header, SequenceNumber held_from) noexcept {
  const auto drop = [&](Change* change) {
    const bool droppable = change != nullptr && change->header.sequence < held_from;
    if (droppable) remove(change);
    return droppable;
  };
  // The instance being written gives way first, so that a flood on one key spares the others.
  const auto drop_own = [&](const WriterInstance* instance) {
    return instance != nullptr && instance->samples != 0 && drop(instance->changes.front());
  };
  while (over_limit(header)) {
    const WriterInstance* const instance = find(header.key_hash);
    if (drop_own(instance)) continue;
    const bool own_limit =
        instance != nullptr && reaches(instance->samples, qos_.limits.max_samples_per_instance);
    if (own_limit || !drop(history_.oldest())) return false;
  }
  if (!over_window(header.size)) return true;
  if (qos_.durable()) {
    return static_cast<std::size_t>(history_.next_sequence() - held_from) < window_changes;
  }
  // Only readers that may not hold a writer back are behind, unless the oldest change is held.
  if (history_.first_sequence() >= held_from) return false;
  drop_own(find(header.key_hash));
  return true;
}

[[gnu::flatten]] const Change* WriterCache::append(const Change& written,
                                                   InstanceHandle handle) noexcept {
  const ChangeHeader& header = written.header;
  const bool marker = header.kind == ChangeKind::marker;
  WriterInstance* const instance = marker ? nullptr : find_or_add(header.key_hash);
  history_.skip_to(header.sequence);
  Change* const change =
      marker || instance != nullptr ? history_.append(header, written.chunk) : nullptr;
  if (change == nullptr) [[unlikely]] {
    history_.skip_to(header.sequence + 1);
    if (written.chunk != nullptr) history_.pool().release(written.chunk);
    if (instance != nullptr) remove_if_unused(*instance);
    return nullptr;
  }
  change->written = written.written;
  change->instance = instance;
  change->of_instance = {};
  if (marker) {
    const Change* const before = history_.first_from(header.sequence - 1);
    if (before == change || before->instance == nullptr) lone_markers_.push_back(change);
  } else {
    instance->handle = handle;
    add_to(*instance, change);
  }
  return change;
}

void WriterCache::add_to(WriterInstance& instance, Change* change) noexcept {
  const ChangeKind kind = change->header.kind;
  Change* const newest = instance.changes.back();
  instance.changes.push_back(change);
  leaving_.erase_if_present(&instance);
  if (kind != ChangeKind::alive || qos_.deadline != forever) deadlines_.erase_if_present(&instance);
  if (kind != ChangeKind::alive) {
    // A dispose never pushes out data; it replaces only an earlier one that says the same.
    if (newest != nullptr && newest->header.kind == kind) remove(newest);
    if (unregisters(kind)) leaving_.push_back(&instance);
    return;
  }
  ++instance.samples;
  ++samples_;
  while (!qos_.keeps_all() && reaches(instance.samples - 1, qos_.history.depth)) {
    remove(instance.changes.front());
  }
  if (qos_.deadline != forever) {
    instance.written = change->written;
    deadlines_.push_back(&instance);
  }
}

[[gnu::flatten]] void WriterCache::trim(SequenceNumber needed_from, std::size_t most) noexcept {
  needed_from_ = needed_from;
  while (most-- != 0 && shed(needed_from)) {
  }
  // A late joiner needs the last marker to know that this writer had no part in earlier sets.
  const std::size_t markers_kept = qos_.durable() ? 1 : 0;
  while (lone_markers_.size() > markers_kept &&
         lone_markers_.front()->header.sequence < needed_from) {
    remove(lone_markers_.front());
  }
  if (!leaving_.empty()) limit_leaving(0, needed_from);
}

void WriterCache::limit_leaving(std::size_t kept, SequenceNumber held_from) noexcept {
  while (leaving_.size() > kept && leaving_.front()->changes.back()->header.sequence < held_from) {
    forget(*leaving_.front());
  }
}

bool WriterCache::shed(SequenceNumber held_from) noexcept {
  if (qos_.durable() || history_.size() == 0 || history_.first_sequence() >= held_from) {
    return false;
  }
  remove(history_.oldest());
  return true;
}

Duration WriterCache::expire(Timestamp now) noexcept {
  Change* change = history_.oldest();
  while (change != nullptr) {
    const SequenceNumber sequence = change->header.sequence;
    if (change->header.kind == ChangeKind::alive) {
      const Timestamp end = end_of_life(change->header.source_timestamp, qos_.lifespan);
      if (end > now) return end == Timestamp::max() ? forever : end - now;
      remove(change);
    }
    change = history_.first_from(sequence + 1);
  }
  return forever;
}

void WriterCache::expire_all(Timestamp now) noexcept {
  drop_if([&](const ChangeHeader& header) {
    return header.kind == ChangeKind::alive &&
           end_of_life(header.source_timestamp, qos_.lifespan) <= now;
  });
}

void WriterCache::drop_if(FunctionRef<bool(const ChangeHeader&)> unwanted) noexcept {
  for (Change* change = history_.oldest(); change != nullptr;) {
    const SequenceNumber sequence = change->header.sequence;
    if (unwanted(change->header)) remove(change);
    change = history_.first_from(sequence + 1);
  }
}

void WriterCache::renew_deadline(const xtypes::KeyHash& key_hash, InstanceHandle handle,
                                 Instant now) noexcept {
  WriterInstance* const instance = find_or_add(key_hash);
  if (instance == nullptr) return;
  deadlines_.erase_if_present(instance);
  instance->handle = handle;
  instance->written = now;
  deadlines_.push_back(instance);
}

Instant WriterCache::check_deadlines(Instant now,
                                     FunctionRef<void(InstanceHandle)> missed) noexcept {
  for (std::size_t left = deadlines_.size(); left != 0; --left) {
    const WriterInstance& instance = *deadlines_.front();
    if (after(instance.written, qos_.deadline) > now) break;
    missed(instance.handle);
    renew_deadline(instance.key_hash, instance.handle, now);
  }
  return deadlines_.empty() ? never : after(deadlines_.front()->written, qos_.deadline);
}

void WriterCache::stop_deadlines() noexcept {
  while (WriterInstance* const instance = deadlines_.front()) {
    deadlines_.erase(instance);
    remove_if_unused(*instance);
  }
}

void WriterCache::remove(Change* change) noexcept {
  const SequenceNumber sequence = change->header.sequence;
  const bool coherent = change->header.extras != nullptr && change->extras.coherent_set != 0;
  if (WriterInstance* const instance = change->instance) {
    instance->changes.erase(change);
    if (change->header.kind == ChangeKind::alive) {
      --instance->samples;
      --samples_;
    }
    remove_if_unused(*instance);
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
