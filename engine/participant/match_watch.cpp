#include "engine/participant/match_watch.hpp"

#include <utility>

#include "core/base/log.hpp"
#include "core/discovery/terms.hpp"

namespace gannet::engine {
namespace {

constexpr Duration between_checks = std::chrono::seconds(1);
// The peer may need three seconds to give up looking for a type.
constexpr int checks_until_reported = 5;

}  // namespace

std::shared_ptr<core::SignOfMatch> MatchWatch::watch(const std::shared_ptr<LocalEndpoint>& local,
                                                     const core::Guid& other,
                                                     std::function<void()> ask, Instant now) {
  const auto [place, added] = watched_.try_emplace({other, local->id().entity});
  if (added) {
    place->second = {local, std::make_shared<core::SignOfMatch>(), std::move(ask)};
    checks_.set(place->first, now + between_checks);
  }
  return place->second.sign;
}

void MatchWatch::forget(const Pair& pair) {
  const auto node = watched_.extract(pair);
  checks_.set(pair, core::never);
  if (node.empty() || node.mapped().checks < checks_until_reported) return;
  node.mapped().local->forget_refusal(pair.first);
  changed_ = true;
}

bool MatchWatch::on_timer(Instant now) {
  while (const auto pair = checks_.pop_due(now)) check(*pair, watched_.at(*pair), now);
  return std::exchange(changed_, false);
}

void MatchWatch::check(const Pair& pair, Watched& watched, Instant now) {
  if (watched.sign->is_seen()) {
    if (std::exchange(watched.checks, 0) < checks_until_reported) return;
    watched.local->forget_refusal(pair.first);
    changed_ = true;
    return;
  }
  checks_.set(pair, now + between_checks);
  if (watched.ask) watched.ask();
  if (watched.checks == checks_until_reported) return;
  if (++watched.checks != checks_until_reported) return;
  changed_ = true;
  watched.local->report_refusal(pair.first,
                                {core::Refusal::Cause::silence, {}, core::unanswered_cause});
  if (!warnings_.admit(now)) return;
  core::log(LogLevel::warning, "topic '" + watched.local->topic() + "': endpoint " +
                                   core::to_string(pair.first) + ": " + core::unanswered_cause);
}

std::vector<core::Guid> MatchWatch::unanswered() const {
  std::vector<core::Guid> pairs;
  for (const auto& [pair, watched] : watched_) {
    if (watched.checks == checks_until_reported)
      pairs.insert(pairs.end(), {watched.local->id(), pair.first});
  }
  return pairs;
}

}  // namespace gannet::engine
