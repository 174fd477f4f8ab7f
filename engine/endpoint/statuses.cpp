#include "engine/endpoint/statuses.hpp"

#include <algorithm>

namespace gannet::engine {
namespace {

template <class Value>
std::vector<Value> values_of(const std::map<core::Guid, Value>& map) {
  std::vector<Value> values;
  values.reserve(map.size());
  for (const auto& entry : map) values.push_back(entry.second);
  return values;
}

}  // namespace

void Statuses::count(CountStatus& counter, std::uint32_t status, std::uint64_t events) noexcept {
  const auto add = [&](std::int32_t& value) {
    value += static_cast<std::int32_t>(std::min<std::uint64_t>(events, INT32_MAX - value));
  };
  add(counter.total);
  add(counter.total_change);
  raise(status);
}

void Statuses::report_match(const core::Guid& other, Route route, const std::string& reason) {
  mismatches_.erase(other);
  const core::InstanceHandle handle = core::handle_of(other);
  Connection connection{handle, route, reason};
  const auto [place, added] = connections_.try_emplace(other);
  if (!added) --by_route_[static_cast<std::size_t>(place->second.route)];
  ++by_route_[static_cast<std::size_t>(route)];
  place->second = std::move(connection);
  note_match_news();
  if (!added) return;
  ++matched_.current;
  ++matched_.current_change;
  matched_.last = handle;
  count(matched_, matched_bit());
}

void Statuses::report_unmatch(const core::Guid& other) noexcept {
  const auto connection = connections_.extract(other);
  if (connection.empty()) return;
  --by_route_[static_cast<std::size_t>(connection.mapped().route)];
  note_match_news();
  --matched_.current;
  --matched_.current_change;
  matched_.last = core::handle_of(other);
  raise(matched_bit());
}

void Statuses::report_refusal(const core::Guid& other, const core::Refusal& refusal) {
  mismatches_[other] = {core::handle_of(other), refusal.explanation};
  note_match_news();
  if (refusal.cause == core::Refusal::Cause::type) {
    count(inconsistent_, status::inconsistent_topic);
  } else if (refusal.cause == core::Refusal::Cause::policy) {
    for (const core::PolicyId policy : refusal.policies) {
      ++incompatible_.by_policy.at(static_cast<std::size_t>(policy));
    }
    if (!refusal.policies.empty()) incompatible_.last = refusal.policies.front();
    count(incompatible_, incompatible_bit());
  }
}

void Statuses::forget_refusal(const core::Guid& other) noexcept {
  if (mismatches_.erase(other) != 0) note_match_news();
}

void Statuses::report_missed_deadline(core::InstanceHandle instance,
                                      std::uint64_t periods) noexcept {
  deadline_missed_.last = instance;
  count(deadline_missed_, deadline_bit(), periods);
}

MatchedStatus Statuses::take_matched() noexcept {
  const MatchedStatus taken = take(matched_, matched_bit());
  matched_.current_change = 0;
  return taken;
}

std::vector<Connection> Statuses::connections() const { return values_of(connections_); }
std::vector<Mismatch> Statuses::mismatches() const { return values_of(mismatches_); }

}  // namespace gannet::engine
