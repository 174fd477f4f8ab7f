// An endpoint's instances, found by key or by handle. One thread at a time owns it.
#pragma once

#include <algorithm>
#include <atomic>
#include <new>
#include <span>

#include "core/history/selection.hpp"
#include "core/memory/hash_index.hpp"
#include "core/memory/intrusive_list.hpp"
#include "core/memory/object_pool.hpp"
#include "xtypes/support/type_support.hpp"

namespace gannet::core {

// Handles of different endpoints differ, so that one passed to the wrong endpoint is refused.
inline InstanceHandle first_instance_handle() noexcept {
  static std::atomic<InstanceHandle> tables{0};
  return (tables.fetch_add(1, std::memory_order_relaxed) % (1U << 23) << 40) + 1;
}

// `Instance` has the members `key`, `handle`, `by_key` and `by_handle`.
template <class Instance>
class InstanceTable {
 public:
  std::size_t size() const noexcept { return keys_.size(); }

  std::size_t records() const noexcept { return pool_.created(); }
  std::size_t key_bytes() const noexcept { return key_bytes_; }
  void limit_step(std::size_t records) noexcept { pool_.limit_step(records); }
  void trim() noexcept {
    pool_.trim([this](const Instance& instance) { key_bytes_ -= instance.key.capacity(); });
  }

  Instance* find(std::span<const std::byte> key) const noexcept {
    // A short key is told by its hash, which saves fetching its bytes.
    return keys_.find(hash_bytes(key), [&](const Instance& other) {
      return other.key.size() == key.size() &&
             (key.size() <= exactly_hashed_size || std::ranges::equal(other.key, key));
    });
  }

  Instance* find(InstanceHandle handle) const noexcept {
    return handles_.find(handle, [&](const Instance& other) { return other.handle == handle; });
  }

  template <class Visit>
  void for_each(Visit visit) const {
    keys_.for_each(visit);
  }

  // A default instance with this key and, unless one is given, a new handle. Null without memory.
  Instance* add(std::span<const std::byte> key, InstanceHandle handle = 0) noexcept {
    Instance* const instance = pool_.take();
    if (instance == nullptr) return nullptr;
    if (key.size() > instance->key.capacity() && !enlarge(instance->key, key.size())) {
      pool_.give_back(instance);
      return nullptr;
    }
    xtypes::Key storage = std::move(instance->key);
    storage.assign(key.begin(), key.end());
    *instance = Instance{};
    instance->key = std::move(storage);
    instance->handle = handle != 0 ? handle : next_handle_++;
    keys_.insert(instance, hash_bytes(key));
    handles_.insert(instance, instance->handle);
    return instance;
  }

  void remove(Instance* instance) noexcept {
    keys_.erase(instance);
    handles_.erase(instance);
    pool_.give_back(instance);
  }

 private:
  // A recycled record keeps its key's capacity, so that is what counts.
  bool enlarge(xtypes::Key& key, std::size_t size) noexcept {
    const std::size_t before = key.capacity();
    const std::size_t total = key_bytes_ - before + size;
    const bool next_megabyte = total >> 20 != key_bytes_ >> 20;
    if (next_megabyte && !may_grow(key_bytes_, size)) return false;
    try {
      key.reserve(size);
    } catch (const std::bad_alloc&) {
      return false;
    }
    key_bytes_ += key.capacity() - before;
    return true;
  }

  ObjectPool<Instance> pool_;
  HashIndex<Instance, &Instance::by_key> keys_;
  // A handle is its own hash: it is either one already, or counts up and so fills buckets in order.
  HashIndex<Instance, &Instance::by_handle> handles_;
  InstanceHandle next_handle_ = first_instance_handle();
  std::size_t key_bytes_ = 0;
};

}  // namespace gannet::core
