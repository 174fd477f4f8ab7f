// The part of a writer or reader that is neither's alone: its description, its life cycle, and the
// statuses that tell of its matches.
#pragma once

#include <map>
#include <memory>
#include <string>
#include <utility>

#include "engine/api/engine.hpp"
#include "engine/runtime/station.hpp"

namespace gannet::engine {

class LocalEndpoint;

// The participant's side. An endpoint calls it without holding its turn.
class Registry {
 public:
  // Announces the endpoint as it now describes itself.
  virtual void announce(LocalEndpoint& endpoint) = 0;
  // Unmatches and forgets it.
  virtual void retract(LocalEndpoint& endpoint) noexcept = 0;

 protected:
  ~Registry() = default;
};

struct EndpointContext {
  std::shared_ptr<Runtime> runtime;
  std::weak_ptr<Registry> registry;
  core::Guid guid;
};

class LocalEndpoint : public Station {
 public:
  LocalEndpoint(const EndpointContext& context, const EndpointSetup& setup, bool is_writer);

  const xtypes::TypeSupport& type() const noexcept { return *type_; }
  const std::string& topic() const noexcept { return topic_; }
  core::EndpointRecord describe();

  // Reporting a match again changes only its route.
  void report_match(const core::Guid& other, Route route, const std::string& reason);
  void report_unmatch(const core::Guid& other);
  void report_refusal(const core::Guid& other, const core::Refusal& refusal);
  void forget_refusal(const core::Guid& other);

 protected:
  enum class Phase { created, enabled, closed };

  Error phase_error() const noexcept {
    return phase_ == Phase::created ? Error::not_enabled : Error::closed;
  }
  void start();
  void change_qos(const core::Qos& qos);
  // With the turn held, after `qos_` has changed.
  virtual void apply_qos() = 0;
  void announce();
  void retract() noexcept;

  void raise(std::uint32_t status) noexcept {
    changes_ |= status;
    notify(News::status);
  }
  void count(CountStatus& counter, std::uint32_t status, std::uint64_t events = 1) noexcept;
  template <class Status>
  Status take_status(Status& counter, std::uint32_t status) noexcept {
    const Hold hold(*this);
    refresh();
    changes_ &= ~status;
    const Status taken = counter;
    counter.total_change = 0;
    return taken;
  }
  // Brings the statuses up to date with what waits in shared memory.
  virtual void refresh() noexcept {}
  void report_missed_deadline(InstanceHandle instance) noexcept;
  Error copy_key(std::span<const std::byte> key, void* key_sample) const noexcept;

  // A closed endpoint keeps itself alive while the application has any of its memory. The caller
  // lets the result go after it has given up the turn.
  std::shared_ptr<Station> end_loan() noexcept {
    return --loans_ == 0 && phase_ == Phase::closed ? std::move(self_) : nullptr;
  }
  void note_match(const core::Guid& other, Route route, const std::string& reason);
  void finish_closing() noexcept;

  std::uint32_t by_role(std::uint32_t writers, std::uint32_t readers) const noexcept {
    return is_writer() ? writers : readers;
  }

  core::Qos qos_;
  std::optional<core::ContentFilter> filter_description_;
  MatchedStatus matched_;
  DeadlineStatus deadline_missed_;
  IncompatibleQosStatus incompatible_;
  CountStatus inconsistent_;
  std::map<core::Guid, Connection> connections_;
  std::map<core::Guid, Mismatch> mismatches_;

 private:
  const std::weak_ptr<Registry> registry_;
  const std::string topic_;
  const std::string type_name_;
  const core::EntityId group_id_;
  const bool announced_;
  std::shared_ptr<Station> self_;

 protected:
  // Last, so that they share a cache line with what else a writer or reader needs for a sample.
  const std::shared_ptr<const xtypes::TypeSupport> type_;
  Phase phase_ = Phase::created;
  std::uint32_t changes_ = 0;
  std::size_t loans_ = 0;
};

// Joins the above to the Writer or Reader interface.
template <class Interface>
class EndpointOf : public Interface, public LocalEndpoint {
 public:
  using LocalEndpoint::LocalEndpoint;

  const core::Guid& guid() const noexcept final { return id(); }
  void set_qos(const core::Qos& qos) final { change_qos(qos); }

  std::uint32_t status_changes() noexcept final {
    const Hold hold(*this);
    refresh();
    return changes_;
  }
  MatchedStatus take_matched_status() noexcept final {
    const Hold hold(*this);
    changes_ &= ~by_role(status::publication_matched, status::subscription_matched);
    const MatchedStatus taken = matched_;
    matched_.total_change = matched_.current_change = 0;
    return taken;
  }
  DeadlineStatus take_deadline_status() noexcept final {
    return take_status(deadline_missed_,
                       by_role(status::offered_deadline_missed, status::requested_deadline_missed));
  }
  IncompatibleQosStatus take_incompatible_qos_status() noexcept final {
    return take_status(incompatible_, by_role(status::offered_incompatible_qos,
                                              status::requested_incompatible_qos));
  }
  CountStatus take_inconsistent_topic_status() noexcept final {
    return take_status(inconsistent_, status::inconsistent_topic);
  }
  std::vector<Connection> connections() final { return values_of(connections_); }
  std::vector<Mismatch> mismatches() final { return values_of(mismatches_); }

 private:
  template <class Value>
  std::vector<Value> values_of(const std::map<core::Guid, Value>& map) {
    const Hold hold(*this);
    std::vector<Value> values;
    values.reserve(map.size());
    for (const auto& entry : map) values.push_back(entry.second);
    return values;
  }
};

// Where in a cache line a body should start, so that a plain object in it is aligned to 16.
std::uint32_t body_offset(const xtypes::TypeSupport& type, xtypes::Representation representation);
// The size of the chunks that a Memory policy reserves. Throws if it needs to be told.
std::size_t reserved_sample_size(const core::Memory& policy, const xtypes::TypeSupport& type,
                                 xtypes::Representation representation);

}  // namespace gannet::engine
