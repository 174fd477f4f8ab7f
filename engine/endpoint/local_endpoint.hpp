// The part of a writer or reader that is neither's alone: its description and its life cycle.
#pragma once

#include <memory>
#include <string>
#include <utility>

#include "engine/api/engine.hpp"
#include "engine/endpoint/meter.hpp"
#include "engine/endpoint/statuses.hpp"

namespace gannet::engine {

class LocalEndpoint;

// The participant's side. An endpoint calls it with none of its own locks held.
class Registry {
 public:
  virtual void announce(LocalEndpoint& endpoint, core::EndpointRecord record) = 0;
  // Unmatches and forgets it.
  virtual void retract(LocalEndpoint& endpoint) noexcept = 0;

 protected:
  ~Registry() = default;
};

struct EndpointContext {
  std::shared_ptr<Runtime> runtime;
  std::weak_ptr<Registry> registry;
  core::Guid guid;
  bool hides_keys = false;  // a key hash must not show its key (DDS Security 7.4.4)
};

class LocalEndpoint : public Strand {
 public:
  LocalEndpoint(const EndpointContext& context, const EndpointSetup& setup, Role role);

  const xtypes::TypeSupport& type() const noexcept { return *type_; }
  bool is_reliable() const noexcept { return reliable_; }
  bool is_announced() const noexcept { return announced_; }
  const std::string& topic() const noexcept { return topic_; }
  // Of a writer that has closed, for the thread that retracts it.
  core::SequenceNumber last_sequence() const noexcept { return last_sequence_; }

  // For the participant. Like all its calls on an endpoint, these only post a command.
  void report_refusal(const core::Guid& other, const core::Refusal& refusal);
  void forget_refusal(const core::Guid& other);

  // For the reporter, which takes the last reading before it asks again. Its next service answers.
  void ask_for_reading() noexcept {
    meter_.ask();
    schedule(Instant{});
  }
  std::optional<monitoring::EndpointReading> take_reading() noexcept { return meter_.take(); }

 protected:
  enum class Phase : std::uint8_t { created, enabled, closed };

  Error phase_error() const noexcept {
    return phase_ == Phase::created ? Error::not_enabled : Error::closed;
  }
  // As it now describes itself.
  void announce();
  void retract() noexcept;
  Error copy_key(std::span<const std::byte> key, void* key_sample) const noexcept;

  // A closed endpoint keeps itself alive while the application has any of its memory. The caller
  // lets the result go after it has released its locks.
  std::shared_ptr<Strand> end_loan() noexcept {
    return --loans_ == 0 && phase_ == Phase::closed ? std::move(self_) : nullptr;
  }
  void finish_closing() noexcept;
  bool is_reading_wanted() const noexcept { return meter_.is_wanted(); }
  // Adds what writers and readers have alike.
  void give_reading(monitoring::EndpointReading reading) noexcept;

  // A writer has two locks. It changes `phase_` and `qos_` under both, and `loans_` under the
  // application's.
  const std::shared_ptr<const xtypes::TypeSupport> type_;
  Phase phase_ = Phase::created;
  std::size_t loans_ = 0;
  core::SequenceNumber last_sequence_ = 0;
  Statuses statuses_{*this};
  core::Qos qos_;
  std::optional<core::ContentFilter> filter_description_;
  // Of a client or a server. Both are constant once it is enabled.
  core::Guid partner_;
  std::optional<ServiceSide> side_;

 private:
  const std::weak_ptr<Registry> registry_;
  const std::string topic_;
  const std::string type_name_;
  const core::EntityId group_id_;
  const bool announced_;
  const bool reliable_;
  bool any_representation_ = false;  // neither the application nor the type has chosen one
  std::shared_ptr<Strand> self_;
  Meter meter_;
};

// Joins the above to the Writer or Reader interface.
template <class Interface>
class EndpointOf : public Interface, public LocalEndpoint {
 public:
  using LocalEndpoint::LocalEndpoint;

  const core::Guid& guid() const noexcept final { return id(); }
  void relate(const core::Guid& partner, ServiceSide side) noexcept final {
    partner_ = partner;
    side_ = side;
  }

  MatchedStatus take_matched_status() noexcept final { return ask(&Statuses::take_matched); }
  IncompatibleQosStatus take_incompatible_qos_status() noexcept final {
    return ask(&Statuses::take_incompatible);
  }
  CountStatus take_inconsistent_topic_status() noexcept final {
    return ask(&Statuses::take_inconsistent);
  }
  std::vector<Connection> connections() final { return ask(&Statuses::connections); }
  std::vector<Mismatch> mismatches() final { return ask(&Statuses::mismatches); }
  std::uint32_t match_version() const noexcept final { return statuses_.match_version(); }

 private:
  template <class Question>
  auto ask(Question question) {
    const Guard guard(*this);
    return (statuses_.*question)();
  }
};

// Where in a cache line a body should start, so that a plain object in it is aligned to 16.
std::uint32_t body_offset(const xtypes::TypeSupport& type, xtypes::Representation representation);
// The size of the chunks that a Memory policy reserves. Throws if it needs to be told.
std::size_t reserved_sample_size(const core::Memory& policy, const xtypes::TypeSupport& type,
                                 xtypes::Representation representation);

}  // namespace gannet::engine
