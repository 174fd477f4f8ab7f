// An endpoint's communication statuses (DDS 2.2.4.1), and what it reports of its matches. The
// thread that has the endpoint's lock owns them, but any may read which have changed.
#pragma once

#include <atomic>
#include <map>
#include <string>
#include <vector>

#include "common/statistics.hpp"
#include "common/status.hpp"
#include "core/discovery/matching.hpp"
#include "core/history/selection.hpp"
#include "engine/runtime/strand.hpp"

namespace gannet::engine {

class Statuses {
 public:
  explicit Statuses(Strand& strand) noexcept : strand_(strand) {}

  std::uint32_t changes() const noexcept { return changes_.load(); }
  void raise(std::uint32_t status, News news = News::status) noexcept {
    changes_.store(changes() | status);  // sequentially consistent, for Watchers
    strand_.notify(news);
  }
  // Returns whether it had changed.
  bool clear(std::uint32_t status) noexcept {
    const std::uint32_t before = changes_.load(std::memory_order_relaxed);
    changes_.store(before & ~status, std::memory_order_relaxed);
    return (before & status) != 0;
  }
  void count(CountStatus& counter, std::uint32_t status, std::uint64_t events = 1) noexcept;
  template <class Status>
  Status take(Status& counter, std::uint32_t status) noexcept {
    clear(status);
    const Status taken = counter;
    counter.total_change = 0;
    return taken;
  }

  // Reporting a match again changes only its route.
  void report_match(const core::Guid& other, Route route, const std::string& reason);
  void report_unmatch(const core::Guid& other) noexcept;
  void report_refusal(const core::Guid& other, const core::Refusal& refusal);
  void forget_refusal(const core::Guid& other) noexcept;
  std::uint32_t match_version() const noexcept { return match_version_.load(); }
  void note_match_news() noexcept {
    match_version_.fetch_add(1);  // sequentially consistent, for Watchers
    strand_.notify(News::status);
  }
  void report_missed_deadline(core::InstanceHandle instance, std::uint64_t periods) noexcept;

  MatchedStatus take_matched() noexcept;
  DeadlineStatus take_deadline() noexcept { return take(deadline_missed_, deadline_bit()); }
  IncompatibleQosStatus take_incompatible() noexcept {
    return take(incompatible_, incompatible_bit());
  }
  CountStatus take_inconsistent() noexcept {
    return take(inconsistent_, status::inconsistent_topic);
  }
  std::vector<Connection> connections() const;
  std::vector<Mismatch> mismatches() const;
  // These leave the statuses as they are.
  std::int32_t missed_deadlines() const noexcept { return deadline_missed_.total; }
  std::uint32_t matches_by(Route route) const noexcept {
    return by_route_[static_cast<std::size_t>(route)];
  }

 private:
  std::uint32_t matched_bit() const noexcept {
    return strand_.is_writer() ? status::publication_matched : status::subscription_matched;
  }
  std::uint32_t deadline_bit() const noexcept {
    return strand_.is_writer() ? status::offered_deadline_missed
                               : status::requested_deadline_missed;
  }
  std::uint32_t incompatible_bit() const noexcept {
    return strand_.is_writer() ? status::offered_incompatible_qos
                               : status::requested_incompatible_qos;
  }

  std::atomic<std::uint32_t> changes_{0};
  std::atomic<std::uint32_t> match_version_{0};
  Strand& strand_;
  MatchedStatus matched_;
  DeadlineStatus deadline_missed_;
  IncompatibleQosStatus incompatible_;
  CountStatus inconsistent_;
  std::map<core::Guid, Connection> connections_;
  std::array<std::uint32_t, 3> by_route_{};  // their numbers
  std::map<core::Guid, Mismatch> mismatches_;
};

}  // namespace gannet::engine
