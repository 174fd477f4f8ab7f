// What this process has made of each shared file, so that one that comes again is not mapped again.
#pragma once

#include <sys/stat.h>

#include <map>
#include <memory>
#include <mutex>
#include <utility>

#include "core/base/descriptor.hpp"

namespace gannet::shm {

// It owns nothing, so dropping an object takes no lock.
template <class Object>
class FileRegistry {
 public:
  static FileRegistry& own() {
    const core::ForkDelay delay;
    static auto* const registry = new FileRegistry;  // threads may use it while the process exits
    return *registry;
  }

  std::shared_ptr<Object> find(const Descriptor& file) {
    const Identity identity = identity_of(file);
    const core::ForkDelay delay;
    const std::scoped_lock lock(mutex_);
    const auto found = objects_.find(identity);
    return found != objects_.end() ? found->second.lock() : nullptr;
  }

  void add(const Descriptor& file, const std::shared_ptr<Object>& object) {
    const Identity identity = identity_of(file);
    const core::ForkDelay delay;
    const std::scoped_lock lock(mutex_);
    if (objects_.size() >= sweep_at_) {
      std::erase_if(objects_, [](const auto& entry) { return entry.second.expired(); });
      sweep_at_ = 2 * objects_.size() + 16;
    }
    objects_[identity] = object;
  }

  // For a forked child, while it has one thread: visits the parent's objects, and forgets them.
  template <class Visitor>
  void disinherit(Visitor visit) noexcept {
    for (const auto& [identity, entry] : objects_) {
      if (const auto object = entry.lock()) visit(*object);
    }
    std::construct_at(&objects_);  // not every allocator may be called yet
  }

 private:
  using Identity = std::pair<dev_t, ino_t>;

  static Identity identity_of(const Descriptor& file) {
    struct stat status{};
    if (fstat(file.get(), &status) != 0) throw_system_error("examining shared memory");
    return {status.st_dev, status.st_ino};
  }

  std::mutex mutex_;
  std::map<Identity, std::weak_ptr<Object>> objects_;
  std::size_t sweep_at_ = 0;
};

}  // namespace gannet::shm
