#include "core/discovery/endpoint_table.hpp"

#include "core/base/log.hpp"
#include "core/discovery/guard.hpp"
#include "core/discovery/matching.hpp"

namespace gannet::core {

void EndpointTable::put_local(EndpointRecord record, std::shared_ptr<const xtypes::Type> type,
                              std::shared_ptr<const xtypes::LocalType> registered, Instant now) {
  if (const EndpointRecord* old = find(record.guid); old != nullptr && old->topic != record.topic) {
    remove(record.guid);
  }
  Endpoint& endpoint = endpoints_[record.guid];
  endpoint.record = std::move(record);
  endpoint.owner = &context_.self;
  endpoint.local = true;
  endpoint.type = std::move(type);
  endpoint.registered = std::move(registered);
  index(endpoint);
  if (context_.guard != nullptr) context_.guard->add_endpoint(endpoint.record);
  match(endpoint, now);
}

void EndpointTable::put_remote(EndpointRecord record, std::size_t size, const Peer& owner,
                               Instant now) {
  const Guid guid = record.guid;
  if (const EndpointRecord* old = find(guid)) {
    const bool same_identity = old->topic == record.topic && old->type_name == record.type_name &&
                               old->type_information == record.type_information;
    if (!same_identity || retiring_.contains(guid)) {
      remove(guid);
    } else if (*old == record) {
      return;
    }
  }
  if (ignored_.contains(guid) || ignored_topics_.contains(record.topic)) return;

  const auto known = endpoints_.find(guid);
  const bool is_new = known == endpoints_.end();
  if (is_new && remote_count_ >= context_.limits.endpoints) {
    context_.over_limit(guid.prefix, Limit::endpoints, now);
    context_.turn_away(guid.prefix);
    return;
  }
  std::size_t held = is_new ? 0 : known->second.size;
  if (!context_.hold(held, size, guid.prefix, now)) {
    context_.turn_away(guid.prefix);
    return;
  }

  Endpoint& endpoint = endpoints_[guid];
  endpoint.record = std::move(record);
  endpoint.size = held;
  if (is_new) {
    ++remote_count_;
    endpoint.owner = &owner.record;
    index(endpoint);
    endpoint.announced = types_.acquire(endpoint.record, owner, now);
  }
  if (context_.guard != nullptr) context_.guard->add_endpoint(endpoint.record);
  context_.host.endpoint_changed(endpoint.record, true);
  match(endpoint, now);
}

void EndpointTable::index(Endpoint& endpoint) {
  const EndpointRecord& record = endpoint.record;
  topics_[record.topic].side(endpoint.local, record.is_writer()).emplace(record.guid, &endpoint);
}

void EndpointTable::remove(const Guid& guid) {
  const auto found = endpoints_.find(guid);
  if (found == endpoints_.end()) return;
  Endpoint& endpoint = found->second;
  for_each_opposite(endpoint,
                    [&](Endpoint& writer, Endpoint& reader) { apply_verdict(writer, reader, {}); });

  const auto topic = topics_.find(endpoint.record.topic);
  topic->second.side(endpoint.local, endpoint.record.is_writer()).erase(guid);
  if (std::ranges::all_of(topic->second.sides, &Side::empty)) topics_.erase(topic);
  retiring_.set(guid, never);
  if (context_.guard != nullptr) context_.guard->remove_endpoint(guid);

  const auto node = endpoints_.extract(found);
  if (endpoint.local) {
    for (auto& [peer, writers] : ignored_by_) writers.erase(node.key().entity);
    return;
  }
  --remote_count_;
  context_.release(endpoint.size);
  if (endpoint.announced != nullptr) types_.release(*endpoint.announced, node.key());
  context_.host.endpoint_changed(endpoint.record, false);
}

std::vector<Guid> EndpointTable::guids_of(const GuidPrefix& participant) const {
  std::vector<Guid> guids;
  for (auto entry = endpoints_.lower_bound({participant, EntityId::unknown});
       entry != endpoints_.end() && entry->first.prefix == participant; ++entry) {
    guids.push_back(entry->first);
  }
  return guids;
}

void EndpointTable::remove_all_of(const GuidPrefix& participant, bool orderly) {
  for (const Guid& guid : guids_of(participant)) {
    endpoints_.at(guid).parting.orderly = orderly || retiring_.contains(guid);
    remove(guid);
  }
  ignored_by_.erase(participant);
}

void EndpointTable::retire(const Guid& guid, Instant now, SequenceNumber last_sequence) {
  const auto found = endpoints_.find(guid);
  if (found == endpoints_.end()) return;
  // Its participant's goodbye may have come first.
  if (last_sequence != 0) found->second.parting.last_sequence = last_sequence;
  if (retiring_.contains(guid)) return;
  if (found->second.record.is_writer()) {
    retiring_.set(guid, now + goodbye_delay);
  } else {
    remove(guid);
  }
}

void EndpointTable::retire_all_of(const GuidPrefix& participant, Instant now) {
  for (const Guid& guid : guids_of(participant)) retire(guid, now);
}

void EndpointTable::refresh_all_of(const GuidPrefix& participant, Instant now) {
  for (const Guid& guid : guids_of(participant)) match(endpoints_.at(guid), now);
}

void EndpointTable::keys_arrived(const Guid& guid, Instant now) {
  const auto found = endpoints_.find(guid);
  if (found == endpoints_.end() || retiring_.contains(guid)) return;
  for_each_opposite(found->second, [&](Endpoint& writer, Endpoint& reader) {
    if (reader.local && !reader.pairs.contains(guid))
      apply_verdict(writer, reader, judge(writer, reader, now));
  });
}

void EndpointTable::type_arrived(const Guid& guid, Instant now) {
  const auto found = endpoints_.find(guid);
  if (found == endpoints_.end() || found->second.announced == nullptr) return;
  Endpoint& endpoint = found->second;
  if (endpoint.announced->type != nullptr && std::exchange(endpoint.type_wanted, false)) {
    context_.host.endpoint_changed(endpoint.record, true);
  }
  match(endpoint, now);
}

void EndpointTable::ignore(const Guid& guid, Instant now) {
  ignored_.insert(guid);
  if (guid.prefix == context_.self.prefix) {
    refresh_all_of(guid.prefix, now);
  } else {
    remove(guid);
  }
}

void EndpointTable::ignore_topic(const std::string& topic) {
  ignored_topics_.insert(topic);
  const auto found = topics_.find(topic);
  if (found == topics_.end()) return;
  std::vector<Guid> remote;
  for (const bool writers : {false, true}) {
    for (const auto& entry : found->second.side(false, writers)) remote.push_back(entry.first);
  }
  for (const Guid& guid : remote) remove(guid);
}

void EndpointTable::on_timer(Instant now) {
  while (const auto guid = retiring_.pop_due(now)) remove(*guid);
}

void EndpointTable::for_each_opposite(Endpoint& endpoint,
                                      FunctionRef<void(Endpoint&, Endpoint&)> visit) {
  Topic& topic = topics_.at(endpoint.record.topic);
  const bool writes = endpoint.record.is_writer();
  for (const bool local : {true, false}) {
    if (!local && !endpoint.local) continue;
    for (const auto& [guid, other] : topic.side(local, !writes)) {
      visit(writes ? endpoint : *other, writes ? *other : endpoint);
    }
  }
}

void EndpointTable::match(Endpoint& endpoint, Instant now) {
  for_each_opposite(endpoint, [&](Endpoint& writer, Endpoint& reader) {
    if (retiring_.contains(writer.record.guid)) return;
    const Verdict verdict = judge(writer, reader, now);
    if (!apply_verdict(writer, reader, verdict)) return;
    const std::string message = "topic '" + writer.record.topic + "': writer " +
                                to_string(writer.record.guid) + " and reader " +
                                to_string(reader.record.guid) +
                                " do not match: " + verdict.refusal->explanation;
    // Partitions are there to keep endpoints apart.
    if (verdict.refusal->cause == Refusal::Cause::partition) {
      log(LogLevel::debug, message);
    } else {
      context_.warn(message, now);
    }
  });
}

bool EndpointTable::is_ignored_by(const Endpoint& writer, const ParticipantRecord& peer) {
  const Guid& guid = writer.record.guid;
  if (std::ranges::count(peer.ignored, guid) != 0 ||
      std::ranges::count(peer.ignored, Guid{guid.prefix, EntityId::participant}) != 0 ||
      std::ranges::count(peer.ignored_topics, writer.record.topic) != 0) {
    ignored_by_[peer.prefix].insert(guid.entity);
  }
  const auto known = ignored_by_.find(peer.prefix);
  return known != ignored_by_.end() && known->second.contains(guid.entity);
}

bool EndpointTable::has_same_type(const Endpoint& remote, const Endpoint& local) {
  const xtypes::TypeInformation& information = remote.announced->information;
  return information.minimal == local.registered->minimal.id ||
         information.complete == local.registered->complete.id;
}

Party EndpointTable::party_of(const Endpoint& endpoint, const Endpoint& local) {
  if (endpoint.announced == nullptr || !local.registered)
    return {endpoint.record, *endpoint.owner, endpoint.type};
  return {endpoint.record, *endpoint.owner,
          has_same_type(endpoint, local) ? local.type : endpoint.announced->type};
}

xtypes::Encoding EndpointTable::encoding_at(const Guid& other, EntityId local) const {
  const Endpoint& near = endpoints_.at({context_.self.prefix, local});
  return core::encoding_at(party_of(endpoints_.at(other), near), party_of(near, near));
}

const xtypes::Type* EndpointTable::local_type(const Guid& guid) const {
  const auto found = endpoints_.find(guid);
  return found != endpoints_.end() ? found->second.type.get() : nullptr;
}

EndpointTable::Verdict EndpointTable::judge(const Endpoint& writer, const Endpoint& reader,
                                            Instant now) {
  if (writer.local && reader.local &&
      (ignored_.contains(writer.record.guid) || ignored_.contains(reader.record.guid) ||
       ignored_.contains({context_.self.prefix, EntityId::participant}))) {
    return {};
  }
  if (!reader.local && is_ignored_by(writer, *reader.owner)) return {};
  const Endpoint& near = writer.local ? writer : reader;
  const Endpoint& far = writer.local ? reader : writer;
  if (auto refusal = check_policies(party_of(writer, near), party_of(reader, near))) {
    return {false, std::move(refusal)};
  }
  if (far.announced != nullptr && near.registered && !has_same_type(far, near)) {
    if (far.announced->state == RemoteType::State::unasked) types_.resolve(*far.announced, now);
    // A pair that went by name stays as it is while the type is asked for again.
    if (far.announced->state == RemoteType::State::asking &&
        !near.pairs.contains(far.record.guid)) {
      return {};
    }
  }
  auto refusal = check_types(party_of(writer, near), party_of(reader, near));
  return {!refusal && has_keys(writer, reader), std::move(refusal)};
}

// A reader waits for the keys, or it could not count what is dropped until then. A reliable one
// matches at once if its history must be waited for, or if the writer may not wait for its answer.
bool EndpointTable::has_keys(const Endpoint& writer, const Endpoint& reader) {
  Guard* const guard = context_.guard;
  if (guard == nullptr) return true;
  if (writer.local) guard->exchange_keys(writer.record.guid.entity, reader.record.guid);
  return !reader.local || guard->exchange_keys(reader.record.guid.entity, writer.record.guid) ||
         (reader.record.qos.reliable() &&
          (reader.record.qos.durable() || !writer.owner->is_gannet));
}

bool EndpointTable::apply_verdict(Endpoint& writer, Endpoint& reader, const Verdict& verdict) {
  const bool reader_news = reader.local && tell(reader, writer, verdict);
  const bool writer_news = writer.local && tell(writer, reader, verdict);
  return reader_news || writer_news;
}

bool EndpointTable::tell(Endpoint& local, const Endpoint& other, const Verdict& verdict) {
  const EntityId entity = local.record.guid.entity;
  const Guid& guid = other.record.guid;
  if (verdict.match) {
    local.pairs[guid].clear();
    context_.host.matched(entity, other.record, *other.owner);
    return false;
  }
  if (const auto pair = local.pairs.find(guid); pair != local.pairs.end()) {
    if (verdict.refusal && pair->second == verdict.refusal->explanation) return false;
    const bool was_matched = pair->second.empty();
    local.pairs.erase(pair);
    if (was_matched) context_.host.unmatched(entity, guid);
    if (was_matched && context_.guard != nullptr) context_.guard->end_match(entity, guid);
  }
  if (!verdict.refusal) return false;
  local.pairs.emplace(guid, verdict.refusal->explanation);
  context_.host.refused(entity, other.record, *verdict.refusal);
  return true;
}

const EndpointRecord* EndpointTable::find(const Guid& guid) const {
  const auto found = endpoints_.find(guid);
  return found != endpoints_.end() ? &found->second.record : nullptr;
}

Parting EndpointTable::parting_of(const Guid& guid) const {
  const auto found = endpoints_.find(guid);
  return found != endpoints_.end() ? found->second.parting : Parting{};
}

void EndpointTable::for_each(FunctionRef<void(const EndpointRecord&)> visit) const {
  for (const auto& [guid, endpoint] : endpoints_) visit(endpoint.record);
}

std::shared_ptr<const xtypes::Type> EndpointTable::resolve_type(const Guid& guid, Instant now) {
  const auto found = endpoints_.find(guid);
  if (found == endpoints_.end()) return nullptr;
  Endpoint& endpoint = found->second;
  if (endpoint.local) return endpoint.type;
  // A minimal type has no names.
  if (endpoint.announced == nullptr || !endpoint.announced->information.complete) return nullptr;
  types_.resolve(*endpoint.announced, now);
  endpoint.type_wanted = endpoint.announced->type == nullptr;
  return endpoint.announced->type;
}

}  // namespace gannet::core
