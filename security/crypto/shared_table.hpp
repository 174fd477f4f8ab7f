// A hash table that one thread at a time changes, while others read it and never wait. Entries are
// immutable, and are freed once no reader can still have them.
#pragma once

#include <algorithm>
#include <array>
#include <atomic>
#include <bit>
#include <deque>
#include <memory>
#include <unordered_map>
#include <vector>

#include "core/base/guid.hpp"

namespace gannet::security {

// All its atomics, and the tables', are sequentially consistent: either the writer sees a reader's
// pin, or that reader sees the table without what was retired.
class Reclaimer {
 public:
  static constexpr std::size_t readers = 66;

  // What a reader finds lasts as long as this. One thread at a time uses each `reader` number.
  class Pin {
   public:
    Pin(Reclaimer& reclaimer, std::size_t reader) noexcept : since_(reclaimer.pins_[reader].since) {
      since_.store(reclaimer.epoch_.load());
    }
    Pin(const Pin&) = delete;
    Pin& operator=(const Pin&) = delete;
    ~Pin() { since_.store(unpinned, std::memory_order_release); }

   private:
    std::atomic<std::uint64_t>& since_;
  };

  void retire(std::shared_ptr<const void> unlinked) {
    retired_.emplace_back(epoch_.fetch_add(1), std::move(unlinked));
    std::uint64_t oldest = unpinned;
    for (const Reader& reader : pins_) oldest = std::min(oldest, reader.since.load());
    while (!retired_.empty() && retired_.front().first < oldest) retired_.pop_front();
  }

 private:
  static constexpr std::uint64_t unpinned = UINT64_MAX;
  struct alignas(64) Reader {
    std::atomic<std::uint64_t> since{unpinned};
  };

  std::array<Reader, readers> pins_;
  std::atomic<std::uint64_t> epoch_{0};
  std::deque<std::pair<std::uint64_t, std::shared_ptr<const void>>> retired_;
};

template <class Value>
class SharedTable {
 public:
  explicit SharedTable(Reclaimer& reclaimer) : reclaimer_(reclaimer) { rebuild(); }

  // For the writer, or under a pin.
  const Value* find(const core::Guid& name) const noexcept {
    const Entry* const entry = probe(*current_.load(), name).second;
    return entry != nullptr ? &entry->value : nullptr;
  }

  void put(const core::Guid& name, Value value) {
    if (2 * (used_ + 1) > slots_->size()) rebuild();
    std::shared_ptr<const Entry> entry =
        std::make_shared<const Entry>(Entry{name, std::move(value)});
    std::shared_ptr<const Entry>& owner = entries_[name];
    owner.swap(entry);
    probe(*slots_, name).first->store(owner.get());
    if (entry == nullptr) ++used_;
    if (entry != nullptr) reclaimer_.retire(std::move(entry));
  }

  void erase(const core::Guid& name) {
    auto owner = entries_.extract(name);
    if (owner.empty()) return;
    probe(*slots_, name).first->store(&erased_);
    reclaimer_.retire(std::move(owner.mapped()));
  }

  std::size_t size() const noexcept { return entries_.size(); }

 private:
  struct Entry {
    core::Guid name;
    Value value;
  };
  using Slot = std::atomic<const Entry*>;
  using Slots = std::vector<Slot>;  // a power of two, and at least half of them empty

  // The slot with that name, or else the empty one where it would go.
  std::pair<Slot*, const Entry*> probe(Slots& slots, const core::Guid& name) const noexcept {
    for (std::size_t place = std::hash<core::Guid>()(name);; ++place) {
      Slot& slot = slots[place & (slots.size() - 1)];
      const Entry* const entry = slot.load();
      if (entry == nullptr || (entry != &erased_ && entry->name == name)) return {&slot, entry};
    }
  }

  void rebuild() {
    auto slots = std::make_shared<Slots>(std::bit_ceil(4 * entries_.size() + 16));
    for (const auto& [name, entry] : entries_) probe(*slots, name).first->store(entry.get());
    used_ = entries_.size();
    slots_.swap(slots);
    current_.store(slots_.get());
    reclaimer_.retire(std::move(slots));
  }

  Reclaimer& reclaimer_;
  const Entry erased_{};
  std::unordered_map<core::Guid, std::shared_ptr<const Entry>> entries_;
  std::shared_ptr<Slots> slots_;
  std::atomic<Slots*> current_{nullptr};
  std::size_t used_ = 0;  // erased ones too
};

}  // namespace gannet::security
