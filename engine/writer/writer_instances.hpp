// The instances that a writer has registered. The application's half owns them.
#pragma once

#include <atomic>

#include "core/history/change.hpp"
#include "core/history/instance_table.hpp"
#include "core/qos/qos.hpp"

namespace gannet::engine {

// What every write needs lies in the first line.
struct alignas(64) RegisteredInstance {
  xtypes::Key key;
  core::HashHook<RegisteredInstance> by_key;
  xtypes::KeyHash key_hash{};
  core::InstanceHandle handle = 0;
  bool disposed = false;
  std::size_t waiting = 0;  // scratch, for thinning the backlog
  core::HashHook<RegisteredInstance> by_handle;
  core::ListHook<RegisteredInstance> by_age;
};

class WriterInstances {
 public:
  explicit WriterInstances(std::int32_t limit) noexcept : limit_(limit) {}

  // By key or by handle.
  template <class Name>
  RegisteredInstance* find(const Name& name) const noexcept {
    return table_.find(name);
  }
  RegisteredInstance* oldest() const noexcept { return by_age_.front(); }
  template <class Visit>
  void for_each(Visit visit) const {
    table_.for_each(visit);
  }
  std::size_t size() const noexcept { return table_.size(); }
  bool is_full() const noexcept { return core::reaches(size(), limit_); }
  // For any thread.
  std::size_t most_ever() const noexcept { return most_.load(std::memory_order_relaxed); }

  // Null at the limit, or without memory.
  [[gnu::noinline]] RegisteredInstance* add(std::span<const std::byte> key,
                                            const xtypes::KeyHash& key_hash) noexcept {
    RegisteredInstance* const instance = is_full() ? nullptr : table_.add(key);
    if (instance == nullptr) return nullptr;
    instance->key_hash = key_hash;
    by_age_.push_back(instance);
    most_.store(std::max(most_ever(), size()), std::memory_order_relaxed);
    return instance;
  }
  // After a change of that kind has been published.
  void update(RegisteredInstance& instance, core::ChangeKind kind) noexcept {
    instance.disposed = core::disposes(kind);
    if (!core::unregisters(kind)) [[likely]]
      return;
    by_age_.erase(&instance);
    table_.remove(&instance);
  }

 private:
  core::InstanceTable<RegisteredInstance> table_;
  core::IntrusiveList<RegisteredInstance, &RegisteredInstance::by_age> by_age_;
  const std::int32_t limit_;
  std::atomic<std::size_t> most_{0};
};

}  // namespace gannet::engine
