// Which local endpoints hear each remote one. One thread at a time changes it, while a receiver
// reads snapshots. A new route is in the current snapshot at once, so before its match is reported.
#pragma once

#include <algorithm>
#include <atomic>
#include <memory>
#include <span>
#include <utility>
#include <vector>

#include "core/base/guid.hpp"

namespace gannet::core {
class Pacer;
}

namespace gannet::engine {

template <class Local>
class RouteTable {
 public:
  struct Entry {
    core::Guid remote;
    std::shared_ptr<Local> local;
    std::shared_ptr<core::Pacer> pacer;  // of the remote participant
  };
  using Entries = std::vector<Entry>;  // sorted by remote endpoint

  // Snapshots share the bulk of a large table, so that a burst of discovery seldom copies it.
  struct Snapshot {
    std::span<const Entry> consolidated;
    Entries recent;
    std::shared_ptr<const Entries> bulk;  // owns `consolidated`
  };

  RouteTable() { publish({}); }

  static std::span<const Entry> find(std::span<const Entry> entries,
                                     const core::Guid& remote) noexcept {
    return std::ranges::equal_range(entries, remote, {}, &Entry::remote);
  }

  // For any thread. Sequentially consistent, as a hazard pointer needs.
  const Snapshot* current() const noexcept { return current_.load(); }

  std::span<const Entry> entries() const noexcept { return entries_; }

  // Adding a route again changes its pacer, as of `consolidate`.
  void add(const Entry& route) {
    if (const Entry* const known = find(entries_, route)) {
      std::shared_ptr<core::Pacer>& pacer = entries_[known - entries_.data()].pacer;
      unconsolidated_ = std::exchange(pacer, route.pacer) != route.pacer || unconsolidated_;
      return;
    }
    insert(entries_, route);
    unconsolidated_ = true;
    if (entries_.size() < few || current()->recent.size() >= few) return consolidate();
    Snapshot next = *current();
    if (find(next.consolidated, route) == nullptr && find(next.recent, route) == nullptr) {
      insert(next.recent, route);
    }
    publish(std::move(next));
  }

  // In a large table the route lasts until `consolidate`.
  void remove(const core::Guid& remote, const Local& local) {
    for (const Entry& entry : find(entries_, remote)) {
      if (entry.local.get() != &local) continue;
      entries_.erase(entries_.begin() + (&entry - entries_.data()));
      unconsolidated_ = true;
      if (entries_.size() < few) consolidate();
      return;
    }
  }

  void consolidate() {
    if (!unconsolidated_) return;
    const auto bulk = std::make_shared<const Entries>(entries_);
    publish({*bulk, {}, bulk});
    unconsolidated_ = false;
  }

  void drop_old_snapshots(const Snapshot* in_use) noexcept {
    std::erase_if(snapshots_, [&](const auto& snapshot) {
      return snapshot.get() != in_use && snapshot.get() != current();
    });
  }
  bool keeps_old_snapshot() const noexcept { return snapshots_.size() > 1; }

 private:
  static constexpr std::size_t few = 256;

  static const Entry* find(std::span<const Entry> entries, const Entry& route) noexcept {
    const std::span<const Entry> some = find(entries, route.remote);
    const auto found = std::ranges::find(some, route.local, &Entry::local);
    return found != some.end() ? &*found : nullptr;
  }
  static void insert(Entries& entries, const Entry& route) {
    entries.insert(std::ranges::upper_bound(entries, route.remote, {}, &Entry::remote), route);
  }
  void publish(Snapshot snapshot) {
    snapshots_.push_back(std::make_unique<const Snapshot>(std::move(snapshot)));
    current_.store(snapshots_.back().get());
  }

  std::atomic<const Snapshot*> current_{nullptr};
  Entries entries_;
  bool unconsolidated_ = false;
  std::vector<std::unique_ptr<const Snapshot>> snapshots_;
};

}  // namespace gannet::engine
