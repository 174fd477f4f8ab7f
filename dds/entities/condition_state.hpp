// The state of conditions and queries. Members are guarded by the GraphLock unless they say else.
#pragma once

#include "dds/calls/channel.hpp"
#include "dds/core/cond/Condition.hpp"
#include "dds/entities/content_filter.hpp"
#include "dds/entities/entity_state.hpp"
#include "dds/entities/selection.hpp"
#include "dds/sub/AnyDataReader.hpp"
#include "engine/api/engine.hpp"

namespace gannet::detail {

using ConditionHandler = std::function<void(dds::core::cond::Condition&)>;

// What a condition tells of its changes: a wait set.
class Watcher {
 public:
  virtual void wake() noexcept = 0;
  // The condition's Probe is out of date.
  virtual void invalidate() noexcept = 0;

 protected:
  ~Watcher() = default;
};

class QueryState final : public Object {
 public:
  explicit QueryState(const dds::sub::AnyDataReader& of_reader) : reader(of_reader) {}

  // Null while parameters are missing. Safe without the GraphLock.
  std::shared_ptr<const ContentFilter> filter() const {
    const std::lock_guard lock(filter_mutex_);
    return filter_;
  }
  void set_filter(std::shared_ptr<const ContentFilter> compiled) {
    const std::lock_guard lock(filter_mutex_);
    filter_.swap(compiled);
  }

  const dds::sub::AnyDataReader reader;
  std::string expression;
  dds::core::StringSeq parameters;

 private:
  mutable std::mutex filter_mutex_;
  std::shared_ptr<const ContentFilter> filter_;
};

// All that it takes to evaluate a condition, copied out so that waiting needs no lock.
struct Probe {
  bool triggered() const noexcept;

  std::shared_ptr<ConditionState> condition;
  std::shared_ptr<const ConditionHandler> handler;
  std::vector<std::shared_ptr<engine::Endpoint>> endpoints;
  std::uint32_t statuses = 0;
  bool for_samples = false;  // else for `statuses`
  core::Selection selection;
  std::shared_ptr<const ContentFilter> filter;
  calls::Channel* channel = nullptr;  // it decides in place of the endpoints
};

class ConditionState final : public Object {
 public:
  // A guard condition has no entity. The others must be added to their entity's `conditions`.
  ConditionState(std::uint32_t of_kinds, Link of_entity)
      : Object(Sort::condition | of_kinds), entity(std::move(of_entity)) {}
  ~ConditionState() override;

  EntityState* subject() const noexcept { return static_cast<EntityState*>(entity.object()); }
  bool orphaned() const noexcept { return subject() != nullptr && subject()->closed(); }
  void fill(Probe& probe);
  void changed();

  // These have a lock of their own, which comes after the GraphLock.
  void add_watcher(Watcher& watcher);
  void remove_watcher(Watcher& watcher) noexcept;
  void wake_watchers() noexcept;
  void inherit() noexcept override { std::construct_at(&watchers_mutex_); }

  const dds::sub::AnyDataReader entity;  // only an Entity, unless this is a read condition
  std::atomic<bool> raised{false};
  std::shared_ptr<const ConditionHandler> handler;
  std::uint32_t enabled_statuses = dds::core::status::StatusMask::all().bits();
  dds::sub::status::DataState states;  // constant once shared, as is `query`
  std::shared_ptr<QueryState> query;
  std::shared_ptr<calls::Channel> channel;  // of a requester's or replier's; constant too

 private:
  std::mutex watchers_mutex_;
  std::vector<Watcher*> watchers_;
};

Link make_read_condition(const dds::sub::AnyDataReader& reader,
                         const dds::sub::status::DataState& states,
                         std::shared_ptr<QueryState> query);

}  // namespace gannet::detail
