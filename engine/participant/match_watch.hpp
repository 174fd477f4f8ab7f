// Finds the reliable pairs on the network that only this side has matched. Nothing tells of another
// participant's refusal, but its endpoint then never speaks. The participant's lock guards it.
#pragma once

#include <functional>
#include <map>
#include <memory>
#include <vector>

#include "core/discovery/schedule.hpp"
#include "core/reliability/sign_of_match.hpp"
#include "engine/endpoint/local_endpoint.hpp"

namespace gannet::engine {

class MatchWatch {
 public:
  // The remote endpoint, and the local one.
  using Pair = std::pair<core::Guid, core::EntityId>;

  // Watching a pair again changes nothing. `ask` gives the other end a reason to speak.
  std::shared_ptr<core::SignOfMatch> watch(const std::shared_ptr<LocalEndpoint>& local,
                                           const core::Guid& other, std::function<void()> ask,
                                           Instant now);
  void forget(const Pair& pair);

  // Reports to the endpoints and the log. Returns whether `unanswered` has changed.
  bool on_timer(Instant now);
  Instant next_deadline() const noexcept { return changed_ ? Instant{} : checks_.next(); }
  // As in ParticipantRecord.
  std::vector<core::Guid> unanswered() const;

 private:
  struct Watched {
    std::shared_ptr<LocalEndpoint> local;
    std::shared_ptr<core::SignOfMatch> sign;
    std::function<void()> ask;
    int checks = 0;
  };

  void check(const Pair& pair, Watched& watched, Instant now);

  std::map<Pair, Watched> watched_;
  core::Schedule<Pair> checks_;
  core::RateLimit warnings_{256, std::chrono::seconds(1)};
  bool changed_ = false;
};

}  // namespace gannet::engine
