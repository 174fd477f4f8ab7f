#include "core/discovery/endpoint_discovery.hpp"

#include <algorithm>

#include "core/discovery/record_codec.hpp"

namespace gannet::core {

EndpointDiscovery::EndpointDiscovery(DiscoveryContext& context, EndpointTable& table, bool writers)
    : context_(context),
      table_(table),
      writers_(writers),
      topic_(context, writers ? builtin::publications : builtin::subscriptions, true) {}

ChangeHeader EndpointDiscovery::header_for(EntityId endpoint) const {
  return {.encapsulation = record_encapsulation,
          .has_key_hash = true,
          .key_hash = guid_bytes({context_.self.prefix, endpoint})};
}

void EndpointDiscovery::announce(EntityId endpoint, Bytes body) {
  const auto old = announcements_.find(endpoint);
  if (old != announcements_.end() && std::ranges::equal(old->second->body(), body)) return;
  Change* const change = topic_.publish(header_for(endpoint), body);
  if (old != announcements_.end()) topic_.withdraw(old->second);
  announcements_[endpoint] = change;
}

void EndpointDiscovery::retract(EntityId endpoint, SequenceNumber last_sequence) {
  const auto old = announcements_.extract(endpoint);
  if (old.empty()) return;
  topic_.withdraw(old.mapped());

  ChangeHeader header = header_for(endpoint);
  header.kind = ChangeKind::disposed_unregistered;
  header.key_only = true;
  goodbyes_.push_back(
      topic_.publish(header, encode_record_key({context_.self.prefix, endpoint}, last_sequence)));
  while (goodbyes_.size() > goodbyes_kept && topic_.acknowledged(*goodbyes_.front())) {
    topic_.withdraw(goodbyes_.front());
    goodbyes_.pop_front();
  }
}

void EndpointDiscovery::take(const BuiltinSample& sample, const Peer& source, Instant now) {
  if (sample.header.kind == ChangeKind::marker) return;
  if (sample.header.kind != ChangeKind::alive) {
    take_goodbye(sample, source, now);
    return;
  }
  EndpointRecord record;
  const DecodeResult result = decode_record(sample.payload, record, context_.limits.locators);
  if (!result) {
    context_.malformed(sample.source, result.message(), now);
    return;
  }
  // Built-in and vendor-specific endpoints are none of an application's business.
  if ((static_cast<std::uint32_t>(record.guid.entity) & 0xc0) != 0) return;
  if (record.guid.prefix != sample.source) {
    context_.malformed(sample.source, "it announces another participant's endpoint", now);
  } else if (writers_ ? !record.is_writer() : !record.is_reader()) {
    context_.malformed(sample.source, "an endpoint's GUID is of the wrong kind", now);
  } else {
    if (result.locators_cut) context_.over_limit(sample.source, Limit::locators, now);
    table_.put_remote(std::move(record), sample.payload.body.size(), source, now);
  }
}

void EndpointDiscovery::take_goodbye(const BuiltinSample& sample, const Peer& source, Instant now) {
  const std::optional<Guid> guid = key_of(sample);
  if (!guid || guid->prefix != sample.source) {
    context_.malformed(sample.source, "a goodbye names none of its endpoints", now);
    return;
  }
  const bool native = source.record.vendor == own_vendor;
  table_.retire(*guid, now, native ? decode_last_sequence(sample.payload) : 0);
}

}  // namespace gannet::core
