// Two helpers for time: one deadline for each key, and a limit on how often something happens.
#pragma once

#include <algorithm>
#include <map>
#include <optional>
#include <set>
#include <utility>

#include "core/base/time.hpp"

namespace gannet::core {

template <class Key>
class Schedule {
 public:
  // Replaces the key's deadline; `never` removes it.
  void set(const Key& key, Instant deadline) {
    if (const auto old = deadlines_.find(key); old != deadlines_.end()) {
      spare_order_ = order_.extract({old->second, key});
      spare_deadline_ = deadlines_.extract(old);
    }
    if (deadline == never) return;
    if (spare_order_.empty()) {
      deadlines_.emplace(key, deadline);
      order_.emplace(deadline, key);
      return;
    }
    spare_deadline_.key() = key;
    spare_deadline_.mapped() = deadline;
    spare_order_.value() = {deadline, key};
    deadlines_.insert(std::exchange(spare_deadline_, {}));
    order_.insert(std::exchange(spare_order_, {}));
  }

  std::optional<Key> pop_due(Instant now) {
    if (order_.empty() || next() > now) return std::nullopt;
    const Key key = order_.begin()->second;
    set(key, never);
    return key;
  }

  bool contains(const Key& key) const { return deadlines_.contains(key); }
  std::size_t size() const noexcept { return deadlines_.size(); }
  Instant next() const noexcept { return order_.empty() ? never : order_.begin()->first; }

 private:
  std::map<Key, Instant> deadlines_;
  std::set<std::pair<Instant, Key>> order_;
  // The entry removed last, so that moving a deadline allocates nothing.
  typename decltype(deadlines_)::node_type spare_deadline_;
  typename decltype(order_)::node_type spare_order_;
};

// Admits `burst` events at once, and one each `interval` from then on.
class RateLimit {
 public:
  RateLimit(int burst, Duration interval) noexcept
      : interval_(interval), credit_(interval * (burst - 1)) {}

  bool admit(Instant now) noexcept {
    if (spent_until_ > now + credit_) return false;
    spent_until_ = std::max(spent_until_, now) + interval_;
    return true;
  }

 private:
  Duration interval_;
  Duration credit_;
  Instant spent_until_ = Instant::min();
};

}  // namespace gannet::core
