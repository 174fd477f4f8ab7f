// Which changes and instances a writer keeps: HISTORY, RESOURCE_LIMITS, DURABILITY, LIFESPAN and
// DEADLINE over its history. One thread at a time owns it.
#pragma once

#include <cstddef>
#include <span>
#include <utility>

#include "core/base/function_ref.hpp"
#include "core/history/instance_table.hpp"
#include "core/history/live_keys.hpp"
#include "core/history/writer_history.hpp"
#include "core/qos/qos.hpp"

namespace gannet::core {

// What every write needs lies in the first line.
struct alignas(cache_line) WriterInstance {
  xtypes::Key key;
  HashHook<WriterInstance> by_key;
  std::uint32_t samples = 0;  // those changes that are data: only they count against the depth
  bool registered = false;
  bool disposed = false;
  ListHook<WriterInstance> by_state;  // among the registered, or among the leaving
  InstanceHandle handle = 0;
  HashHook<WriterInstance> by_handle;
  xtypes::KeyHash key_hash{};
  IntrusiveList<Change, &Change::of_instance> changes;
  Instant written{};
  ListHook<WriterInstance> by_deadline;
};

class WriterCache {
 public:
  // What a KEEP_ALL writer with no max_samples lets its readers fall behind by.
  static constexpr std::size_t window_samples = 8192;
  static constexpr std::size_t window_bytes = std::size_t{16} << 20;
  // From here on, looking up a key is likely to miss the processor's caches.
  static constexpr std::size_t many_instances = 4096;

  // The arguments outlive the cache.
  WriterCache(ChunkPool& pool, const xtypes::TypeSupport& type, const Qos& qos) noexcept
      : qos_(qos), history_(pool), type_(type) {}

  WriterHistory& history() noexcept { return history_; }
  SequenceNumber next_sequence() const noexcept { return history_.next_sequence(); }
  const InstanceTable<WriterInstance>& instances() noexcept {
    settle();
    return instances_;
  }
  WriterInstance* any_registered() noexcept {
    settle();
    return registered_.front();
  }

  // Registers the key's instance. Null at max_instances or without memory.
  WriterInstance* register_instance(std::span<const std::byte> key) noexcept {
    return settle() ? find_or_register(key) : nullptr;
  }

  // Whether a sample of this size fits without dropping one that KEEP_LAST would not drop.
  bool has_room(const WriterInstance& instance, std::size_t size) const noexcept {
    return !over_limit(instance) && !over_window(size);
  }
  // Drops changes below `held_from` until the sample fits, and returns whether it does.
  bool make_room(WriterInstance& instance, std::size_t size, SequenceNumber held_from) noexcept;
  // As WriterHistory::append. A marker has no instance.
  Change* append(const ChangeHeader& header, Chunk* chunk, WriterInstance* instance) noexcept;
  // In place of `append`, for a sample that every reader has already and no later one will want.
  void pass(WriterInstance& instance) noexcept {
    instance.disposed = false;
    live_.insert(instance.key);
    history_.skip();
  }
  // For a volatile writer with no deadline: whether a sample with this key has room, and can be
  // passed without fetching its instance.
  bool can_pass_key(std::span<const std::byte> key) const noexcept {
    if (history_.size() != 0) return false;
    return registers_later() ? live_.suits(key) && live_.waiting() < LiveKeys::most_waiting
                             : live_.contains(key);
  }
  // Among many instances, a new one is registered a few samples later, or before anyone looks.
  void pass_key(std::span<const std::byte> key) noexcept {
    history_.skip();
    if (!registers_later()) return;
    live_.enqueue(key);
    if (std::exchange(revived_, false)) instances_.prefetch(key);  // new ones come in runs
    settle(LiveKeys::most_waiting - 1);
  }
  // Drops what no reader needs any more and no later one will, but of samples at most `most`.
  void trim(SequenceNumber needed_from, std::size_t most = SIZE_MAX) noexcept;

  // Drops the samples whose lifespan is over, and returns how long the next one has left.
  Duration expire(Timestamp now) noexcept;
  void renew_deadline(WriterInstance& instance, Instant now) noexcept;
  // Reports each instance whose deadline has passed, and returns when the next one's will.
  Instant check_deadlines(Instant now, FunctionRef<void(InstanceHandle)> missed) noexcept;
  void restart_deadlines(Instant now) noexcept;

 private:
  using InstanceList = IntrusiveList<WriterInstance, &WriterInstance::by_state>;

  bool registers_later() const noexcept {
    return registered_.size() >= many_instances && qos_.limits.max_instances == unlimited;
  }
  // Registers what `pass_key` has left for later, but for the last `left`. False without memory.
  bool settle(std::uint32_t left = 0) noexcept {
    return live_.check(left, [&](std::span<const std::byte> key) { return revive(key); });
  }
  [[gnu::noinline]] bool revive(std::span<const std::byte> key) noexcept;
  WriterInstance* find_or_register(std::span<const std::byte> key) noexcept;
  bool over_limit(const WriterInstance& instance) const noexcept {
    if (!qos_.keeps_all() && reaches(instance.samples, qos_.history.depth)) return false;
    return reaches(instance.samples, qos_.limits.max_samples_per_instance) ||
           reaches(samples_, qos_.limits.max_samples);
  }
  bool over_window(std::size_t size) const noexcept {
    if (!qos_.keeps_all() || qos_.limits.max_samples != unlimited) return false;
    const auto behind = static_cast<std::size_t>(history_.next_sequence() - needed_from_);
    if (qos_.durable()) return behind >= window_samples;
    return samples_ >= window_samples || (samples_ >= 4 && history_.bytes() + size > window_bytes);
  }
  void drop_oldest_sample(WriterInstance& instance) noexcept;
  void remove(Change* change) noexcept;

  const Qos& qos_;
  WriterHistory history_;
  LiveKeys live_;
  const xtypes::TypeSupport& type_;
  InstanceTable<WriterInstance> instances_;
  InstanceList registered_;
  WriterInstance* latest_ = nullptr;  // the registered one that was looked up last
  bool in_turn_ = false;              // it followed the one before it in `registered_`
  bool revived_ = false;              // since the last `pass_key`
  InstanceList leaving_;              // unregistered, in the order in which they were
  IntrusiveList<WriterInstance, &WriterInstance::by_deadline> deadlines_;
  IntrusiveList<Change, &Change::of_instance> lone_markers_;  // that end a set with no change
  std::size_t samples_ = 0;
  SequenceNumber needed_from_ = 1;
};

}  // namespace gannet::core
