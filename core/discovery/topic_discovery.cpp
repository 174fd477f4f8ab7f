#include "core/discovery/topic_discovery.hpp"

#include <stdexcept>

#include "core/discovery/record_codec.hpp"

namespace gannet::core {

Guid TopicDiscovery::put_local(EndpointRecord record, std::shared_ptr<const xtypes::Type> type,
                               Instant now) {
  if (record.guid == Guid{}) record.guid = {context_.self.prefix, unused_id()};
  Local& local = local_[record.guid.entity];
  local.record = std::move(record);
  local.type = std::move(type);
  if (serving_) announce(local, now);
  return local.record.guid;
}

void TopicDiscovery::remove_local(EntityId topic) {
  local_.erase(topic);
  announcer_.retract(topic, 0);
}

std::shared_ptr<const xtypes::Type> TopicDiscovery::resolve_type(const Guid& topic, Instant now) {
  if (topic.prefix == context_.self.prefix) {
    const auto local = local_.find(topic.entity);
    return local != local_.end() ? local->second.type : nullptr;
  }
  const auto remote = remote_.find(topic);
  if (remote == remote_.end() || remote->second.type == nullptr) return nullptr;
  types_.resolve(*remote->second.type, now);
  return remote->second.type->type;
}

void TopicDiscovery::for_each(FunctionRef<void(const EndpointRecord&)> visit) const {
  const auto offer = [&](const EndpointRecord& record) {
    if (!ignored_.contains(record.topic)) visit(record);
  };
  for (const auto& [id, local] : local_) offer(local.record);
  for (const auto& [guid, remote] : remote_) offer(remote.record);
}

void TopicDiscovery::serve(Instant now) {
  if (serving_) return;
  for (auto& [id, local] : local_) announce(local, now);
  serving_ = true;
}

void TopicDiscovery::take(const BuiltinSample& sample, const Peer& source, Instant now) {
  if (sample.header.kind != ChangeKind::alive) {
    if (const auto guid = key_of(sample); guid && guid->prefix == sample.source)
      remove_remote(*guid);
    return;
  }
  Remote remote;
  const DecodeResult result = decode_record(sample.payload, remote.record, 0, source.record);
  if (!result) return context_.malformed(sample.source, result.message(), now);
  const Guid guid = remote.record.guid;
  if (guid.prefix != sample.source || !remote.record.is_topic())
    return context_.malformed(sample.source, "it announces a topic that is not its own", now);
  remove_remote(guid);
  if (remote_.size() >= context_.limits.endpoints)
    return context_.over_limit(sample.source, Limit::endpoints, now);
  if (!context_.hold(remote.size, sample.payload.body.size(), sample.source, now)) return;
  Remote& kept = remote_[guid] = std::move(remote);
  kept.type = types_.acquire(kept.record, source, now);
}

void TopicDiscovery::remove_all_of(const GuidPrefix& participant) {
  auto remote = remote_.lower_bound({participant, EntityId::unknown});
  while (remote != remote_.end() && remote->first.prefix == participant)
    remove_remote(Guid((remote++)->first));
}

// The numbers wrap, since a program may open and close topics for ever.
EntityId TopicDiscovery::unused_id() noexcept {
  EntityId id{};
  do {
    id = EntityId{++last_number_ << 8 | EndpointRecord::topic_kind};
  } while (local_.contains(id));
  return id;
}

void TopicDiscovery::announce(Local& local, Instant now) try {
  local.registered = types_.add_local(local.type);
  if (local.registered != nullptr) local.record.type_information = local.registered->information;
  announcer_.announce(local.record.guid.entity, encode_record(local.record));
} catch (const std::invalid_argument& error) {
  context_.warn("topic '" + local.record.topic + "': " + error.what(), now);
}

void TopicDiscovery::remove_remote(const Guid& topic) {
  const auto remote = remote_.extract(topic);
  if (remote.empty()) return;
  if (remote.mapped().type != nullptr) types_.release(*remote.mapped().type, topic);
  context_.release(remote.mapped().size);
}

}  // namespace gannet::core
