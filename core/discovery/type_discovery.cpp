#include "core/discovery/type_discovery.hpp"

#include "xtypes/typeobject/type_lookup.hpp"

namespace gannet::core {
namespace {

using xtypes::TypeId;
using LookupState = RemoteType::State;

constexpr Duration lookup_retry = std::chrono::milliseconds(500);
constexpr Duration lookup_patience = std::chrono::seconds(3);

const TypeId& root_of(const xtypes::TypeInformation& information) {
  return information.complete ? *information.complete : *information.minimal;
}

// They rise with the budget for all records.
xtypes::TypeRegistryLimits registry_limits(const DiscoveryLimits& limits) {
  const std::size_t factor =
      std::max<std::size_t>(limits.record_bytes / DiscoveryLimits{}.record_bytes, 1);
  const xtypes::TypeRegistryLimits least;
  return {least.max_cached_bytes * factor, least.max_type_bytes * factor,
          least.max_type_objects * factor};
}

}  // namespace

TypeDiscovery::TypeDiscovery(DiscoveryContext& context)
    : context_(context), registry_(registry_limits(context.limits)) {
  services_.emplace_back(context, builtin::type_requests, builtin::type_replies);
  if (context.guard != nullptr)
    services_.emplace_back(context, builtin::secure_type_requests, builtin::secure_type_replies);
}

TypeDiscovery::Service& TypeDiscovery::service_for(const Peer& peer) noexcept {
  const BuiltinTopic& last = services_.back().requests;
  return last.has(peer, last.ids().both_bits()) ? services_.back() : services_.front();
}

bool TypeDiscovery::serves_types(const Peer& peer) noexcept {
  const auto& [requests, replies] = service_for(peer);
  return peer.path && requests.has(peer, requests.ids().reader_bit() | replies.ids().writer_bit);
}

void TypeDiscovery::take(const BuiltinTopic& topic, const BuiltinSample& sample, const Peer& source,
                         Instant now) {
  const Service& service = service_for(source);
  if (&topic == &service.requests) take_request(sample, source, now);
  if (&topic == &service.replies) take_reply(sample, now);
}

std::shared_ptr<const xtypes::LocalType> TypeDiscovery::add_local(
    std::shared_ptr<const xtypes::Type> type) {
  if (type == nullptr) return nullptr;
  try {
    return registry_.add(std::move(type));
  } catch (const xtypes::TypeError&) {
    return nullptr;
  }
}

RemoteType* TypeDiscovery::acquire(const EndpointRecord& endpoint, const Peer& owner, Instant now) {
  // Fast DDS 2 puts a format of its own in the standard's parameter.
  if (endpoint.type_information.empty() ||
      dialect_of(owner.record) == xtypes::Dialect::fast_dds_2) {
    return nullptr;
  }
  auto information = xtypes::parse_type_information(endpoint.type_information,
                                                    endpoint.type_information_little_endian);
  if (!information) return nullptr;
  const TypeId id = root_of(*information);
  if (!types_.contains(id) && types_.size() >= context_.limits.types) {
    context_.over_limit(owner.record.prefix, Limit::types, now);
    return nullptr;
  }
  RemoteType& type = types_[id];
  if (type.users.empty()) type.information = std::move(*information);
  type.users.emplace(endpoint.guid, &owner);
  // Somebody else may answer.
  if (type.state == LookupState::unanswered && type.asked.prefix != owner.record.prefix) {
    type.state = LookupState::unasked;
  }
  return &type;
}

void TypeDiscovery::release(RemoteType& type, const Guid& endpoint) {
  type.users.erase(endpoint);
  if (!type.users.empty()) return;
  const TypeId id = root_of(type.information);
  schedule_.set(id, never);
  awaited_.erase({type.asked.prefix, id});
  context_.release(type.size);
  types_.erase(id);
}

void TypeDiscovery::resolve(RemoteType& type, Instant now) {
  if (type.state == LookupState::asking || type.state == LookupState::resolved) return;
  if (try_to_resolve(type, now).empty()) return;
  if (std::ranges::none_of(type.users, [this](auto& user) { return serves_types(*user.second); })) {
    type.state = LookupState::unanswered;
    return;
  }
  // The timer sends the request, with those for the other types in the same batch of datagrams.
  type.state = LookupState::asking;
  type.give_up = now + lookup_patience;
  schedule_.set(root_of(type.information), now);
}

std::vector<TypeId> TypeDiscovery::try_to_resolve(RemoteType& type, Instant now) {
  xtypes::TypeResolution resolution = registry_.resolve(type.information);
  if (!resolution.missing.empty()) return std::move(resolution.missing);
  if (resolution.type != nullptr &&
      !context_.hold(type.size, resolution.bytes, type.users.begin()->first.prefix, now)) {
    conclude(type, LookupState::resolved);
    return {};
  }
  type.type = std::move(resolution.type);
  if (type.type == nullptr) {
    context_.warn("the type of endpoint " + to_string(type.users.begin()->first) +
                      " is unusable, so it is matched by name: " + resolution.error,
                  now);
  }
  conclude(type, LookupState::resolved);
  return {};
}

void TypeDiscovery::conclude(RemoteType& type, LookupState state) {
  const TypeId& id = root_of(type.information);
  schedule_.set(id, never);
  if (state == LookupState::resolved) awaited_.erase({type.asked.prefix, id});
  for (const auto& [endpoint, owner] : type.users) news_.push_back(endpoint);
  type.state = state;
}

// Takes the users in turn, so that one silent participant does not hide a type.
const Peer* TypeDiscovery::next_server(RemoteType& type) {
  auto user = type.users.upper_bound({type.asked.prefix, EntityId{0xffffffff}});
  for (std::size_t left = type.users.size(); left != 0; --left, ++user) {
    if (user == type.users.end()) user = type.users.begin();
    if (!serves_types(*user->second)) continue;
    const TypeId& id = root_of(type.information);
    awaited_.erase({type.asked.prefix, id});
    type.asked = user->first;
    awaited_.emplace(type.asked.prefix, id);
    return user->second;
  }
  return nullptr;
}

void TypeDiscovery::ask(const Peer& server, const std::set<TypeId>& missing, Instant now) {
  BuiltinTopic& requests = service_for(server).requests;
  const std::vector<TypeId> all(missing.begin(), missing.end());
  for (std::span<const TypeId> left = all; !left.empty();) {
    const auto ids = left.first(std::min(left.size(), xtypes::max_type_lookup_ids));
    left = left.subspan(ids.size());
    const auto request = xtypes::make_type_request(
        guid_bytes({context_.self.prefix, requests.ids().writer}), requests.next_sequence(),
        guid_bytes({server.record.prefix, EntityId::participant}), ids);
    requests.send_to(server, xtypes::type_lookup_encapsulation, request, now);
  }
}

void TypeDiscovery::on_timer(Instant now) {
  std::map<GuidPrefix, std::pair<const Peer*, std::set<TypeId>>> wanted;
  while (const auto id = schedule_.pop_due(now)) {
    RemoteType& type = types_.at(*id);
    const std::vector<TypeId> missing = try_to_resolve(type, now);
    if (missing.empty()) continue;
    const Peer* const server = now < type.give_up ? next_server(type) : nullptr;
    if (server == nullptr) {
      context_.warn("nobody supplies the type of endpoint " + to_string(type.users.begin()->first) +
                        ", so it is matched by name",
                    now);
      conclude(type, LookupState::unanswered);
      continue;
    }
    auto& [peer, ids] = wanted[server->record.prefix];
    peer = server;
    ids.insert(missing.begin(), missing.end());
    schedule_.set(*id, now + lookup_retry);
  }
  for (const auto& [prefix, request] : wanted) ask(*request.first, request.second, now);
}

void TypeDiscovery::take_request(const BuiltinSample& sample, const Peer& source, Instant now) {
  if (sample.header.kind != ChangeKind::alive) return;
  if (!answers_.admit(now)) {
    context_.over_limit(sample.source, Limit::type_request_rate, now);
    return;
  }
  const auto reply = xtypes::answer_type_request(
      registry_, guid_bytes({context_.self.prefix, EntityId::participant}), sample.payload);
  if (reply)
    service_for(source).replies.send_to(source, xtypes::type_lookup_encapsulation, *reply, now);
}

void TypeDiscovery::take_reply(const BuiltinSample& sample, Instant now) {
  if (sample.header.kind != ChangeKind::alive) return;
  if (!xtypes::absorb_type_reply(registry_, sample.payload)) return;
  for (auto entry = awaited_.lower_bound({sample.source, TypeId{}});
       entry != awaited_.end() && entry->first == sample.source; ++entry) {
    // Progress earns more time: a deep type takes a round trip for each level.
    types_.at(entry->second).give_up = now + lookup_patience;
    schedule_.set(entry->second, now);
  }
}

}  // namespace gannet::core
