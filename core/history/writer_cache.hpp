// Which changes a writer keeps: HISTORY, RESOURCE_LIMITS, DURABILITY, LIFESPAN and DEADLINE over
// its history. It knows an instance by its key hash, and only while it has changes or a deadline.
// One thread at a time owns it.
#pragma once

#include <cstddef>

#include "core/base/function_ref.hpp"
#include "core/history/selection.hpp"
#include "core/history/writer_history.hpp"
#include "core/memory/hash_index.hpp"
#include "core/qos/qos.hpp"

namespace gannet::core {

struct WriterInstance {
  xtypes::KeyHash key_hash{};
  HashHook<WriterInstance> by_key_hash;
  IntrusiveList<Change, &Change::of_instance> changes;
  std::size_t samples = 0;  // those changes that are data: only they count against the depth
  ListHook<WriterInstance> by_leaving;
  ListHook<WriterInstance> by_deadline;
  InstanceHandle handle = 0;
  Instant written{};
};

class WriterCache {
 public:
  // What a KEEP_ALL writer with no max_samples lets its readers fall behind by.
  static constexpr std::size_t window_changes = 8192;
  static constexpr std::size_t window_bytes = std::size_t{16} << 20;

  // The arguments outlive the cache.
  WriterCache(ChunkPool& pool, const Qos& qos) noexcept : qos_(qos), history_(pool) {}

  WriterHistory& history() noexcept { return history_; }
  const WriterHistory& history() const noexcept { return history_; }

  // Whether a change fits without dropping one that KEEP_LAST would not drop.
  bool has_room(const ChangeHeader& header) const noexcept {
    return !over_window(header.size) && !(limited() && over_limit(header));
  }
  // Drops changes below `held_from` until it fits, and returns whether it does.
  bool make_room(const ChangeHeader& header, SequenceNumber held_from) noexcept;
  // Keeps a copy of the change, under its own number, and takes over its chunk. Null without
  // memory.
  const Change* append(const Change& change, InstanceHandle instance) noexcept;
  // Drops what no reader needs any more and no later one will, but of samples at most `most`.
  void trim(SequenceNumber needed_from, std::size_t most = SIZE_MAX) noexcept;
  // Forgets the instances that were unregistered first, as far as no change from `held_from` on
  // goes with them, until `kept` remain.
  void limit_leaving(std::size_t kept, SequenceNumber held_from) noexcept;
  std::size_t leaving() const noexcept { return leaving_.size(); }
  // Drops the oldest change if it is below `held_from` and not kept for late readers.
  bool shed(SequenceNumber held_from) noexcept;
  void drop_if(FunctionRef<bool(const ChangeHeader&)> unwanted) noexcept;

  // Drops the samples whose lifespan is over, and returns how long the next one has left.
  Duration expire(Timestamp now) noexcept;
  // The same for samples whose timestamps are out of order, at the cost of a look at each.
  void expire_all(Timestamp now) noexcept;
  void renew_deadline(const xtypes::KeyHash& key_hash, InstanceHandle handle, Instant now) noexcept;
  // Reports each instance whose deadline has passed, and returns when the next one's will.
  Instant check_deadlines(Instant now, FunctionRef<void(InstanceHandle)> missed) noexcept;
  void stop_deadlines() noexcept;

 private:
  WriterInstance* find(const xtypes::KeyHash& key_hash) const noexcept;
  WriterInstance* find_or_add(const xtypes::KeyHash& key_hash) noexcept;
  void remove_if_unused(WriterInstance& instance) noexcept;
  void forget(WriterInstance& instance) noexcept;
  bool limited() const noexcept {
    return qos_.limits.max_samples != unlimited ||
           qos_.limits.max_samples_per_instance != unlimited;
  }
  bool over_limit(const ChangeHeader& header) const noexcept;
  bool over_window(std::size_t size) const noexcept {
    if (!qos_.keeps_all() || qos_.limits.max_samples != unlimited) return false;
    const auto behind = static_cast<std::size_t>(history_.next_sequence() - needed_from_);
    if (qos_.durable()) return behind >= window_changes;
    return history_.size() >= window_changes ||
           (samples_ >= 4 && history_.bytes() + size > window_bytes);
  }
  void add_to(WriterInstance& instance, Change* change) noexcept;
  void remove(Change* change) noexcept;

  const Qos& qos_;
  WriterHistory history_;
  std::size_t samples_ = 0;
  SequenceNumber needed_from_ = 1;
  HashIndex<WriterInstance, &WriterInstance::by_key_hash> instances_;
  ObjectPool<WriterInstance> records_;
  // Unregistered, in the order in which they were.
  IntrusiveList<WriterInstance, &WriterInstance::by_leaving> leaving_;
  IntrusiveList<WriterInstance, &WriterInstance::by_deadline> deadlines_;
  IntrusiveList<Change, &Change::of_instance> lone_markers_;  // that end a set with no change
};

}  // namespace gannet::core
