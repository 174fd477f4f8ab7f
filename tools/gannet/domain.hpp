// A tool's own participant, and what it has learnt of the others.
#pragma once

#include <atomic>
#include <map>
#include <memory>
#include <vector>

#include "engine/api/engine.hpp"
#include "tools/gannet/commands.hpp"

namespace gannet::tools {

using Clock = std::chrono::steady_clock;

inline core::Duration seconds(double count) {
  return std::chrono::round<core::Duration>(std::chrono::duration<double>(count));
}

// How long a peer gets to tell a type.
inline constexpr core::Duration type_patience = std::chrono::seconds(3);

struct KnownEndpoint {
  core::EndpointRecord record;
  std::shared_ptr<const xtypes::Type> type;
  bool type_pending = false;  // its owner has been asked, and may yet answer
};

// Other participants only. Endpoints are in order of topic.
struct Survey {
  std::vector<core::ParticipantRecord> participants;
  std::vector<KnownEndpoint> endpoints;

  const core::ParticipantRecord* owner(const core::EndpointRecord& endpoint) const;
  bool types_pending() const;
};

// The environment's settings under the command line's.
Config make_config(const CommonOptions& options);
// For a reader that matches such a writer, and gets all that it offers.
core::Qos qos_to_hear(const core::Qos& writer);

// One thread uses it. Its endpoints close with it.
class Domain final : private engine::Observer {
 public:
  using TopicTest = core::FunctionRef<bool(const std::string& topic)>;

  explicit Domain(const CommonOptions& options, const core::Properties& properties = {});
  Domain(std::uint32_t domain, const Config& config, const core::Properties& properties = {});
  Domain(const Domain&) = delete;
  Domain& operator=(const Domain&) = delete;
  ~Domain();

  engine::Participant& participant() noexcept { return *participant_; }
  // Both come enabled, and wake `wait`.
  std::shared_ptr<engine::Reader> create_reader(engine::EndpointSetup setup);
  std::shared_ptr<engine::Writer> create_writer(engine::EndpointSetup setup);
  void close(engine::Endpoint& endpoint) noexcept;
  void ignore_news_of(const engine::Endpoint& endpoint) noexcept { waiter_->unwatch(endpoint); }

  // Of the wanted topics. Asks for the types that are missing.
  Survey survey(TopicTest wanted);
  // Whether another survey could differ from the last.
  bool changed() const noexcept;
  // The survey after `time`, or somewhat later if discovery is still busy then.
  Survey settle(core::Duration time, TopicTest wanted);

  // Returns when `ready`, and at the latest after a moment, so that the caller sees interrupts.
  void wait(core::FunctionRef<bool()> ready, core::Duration most = core::forever);
  void wake() noexcept { waiter_->wake(); }
  // Returns early only at an interrupt.
  void sleep_until(Clock::time_point end);

 private:
  void participant_changed(const core::ParticipantRecord&, bool) override;
  void endpoint_changed(const core::EndpointRecord&, bool) override;

  std::unique_ptr<engine::Waiter> waiter_;
  std::shared_ptr<engine::Participant> participant_;
  std::atomic<bool> changed_{true};
  std::map<core::Guid, Clock::time_point> type_deadlines_;
  Clock::time_point next_type_deadline_ = Clock::time_point::max();
};

}  // namespace gannet::tools
