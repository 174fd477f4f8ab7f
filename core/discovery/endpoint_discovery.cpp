#include "core/discovery/endpoint_discovery.hpp"

#include <algorithm>

#include "core/discovery/guard.hpp"
#include "core/discovery/record_codec.hpp"

namespace gannet::core {
namespace {

// Gives another vendor each record on the terms that it can accept.
class RecordRewriter final : public ChangeRewriter {
 public:
  RecordRewriter(const EndpointTable& table, const ParticipantRecord& peer)
      : table_(table),
        dialect_(dialect_of(peer)),
        audience_{.announces_nanoseconds = peer.announces_nanoseconds} {}

 private:
  std::optional<xtypes::Payload> rewrite(const Change& change) noexcept override try {
    if (change.header.kind != ChangeKind::alive) {
      body_.assign(change.body().begin(), change.body().end());
    } else {
      EndpointRecord record;
      decode_record({change.body(), record_encapsulation}, record);
      const xtypes::Type* const type = table_.local_type(record.guid);
      body_ = encode_record(as_announced_to(dialect_, std::move(record), type), audience_);
    }
    return xtypes::Payload{body_, record_encapsulation};
  } catch (const std::exception&) {
    return std::nullopt;
  }

  const EndpointTable& table_;
  const xtypes::Dialect dialect_;
  const ParticipantRecord audience_;
  std::vector<std::byte> body_;
};

}  // namespace

EndpointDiscovery::EndpointDiscovery(DiscoveryContext& context, EndpointTable& table,
                                     const BuiltinTopicIds& ids)
    : context_(context),
      table_(table),
      writers_(ids.writer == builtin::publications.writer ||
               ids.writer == builtin::secure_publications.writer),
      topic_(context, ids, true) {
  topic_.rewriter_for = [&table](const ParticipantRecord& peer) {
    return std::make_shared<RecordRewriter>(table, peer);
  };
}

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

bool EndpointDiscovery::may_speak_of(const EndpointRecord* endpoint) const noexcept {
  return endpoint == nullptr || builtin::is_secure(topic_.ids().writer) ||
         !has_attribute(*endpoint, endpoint_attribute::discovery_protected);
}

void EndpointDiscovery::take(const BuiltinSample& sample, const Peer& source, Instant now) {
  if (sample.header.kind == ChangeKind::marker) return;
  if (sample.header.kind != ChangeKind::alive) {
    take_goodbye(sample, source, now);
    return;
  }
  EndpointRecord record;
  const DecodeResult result =
      decode_record(sample.payload, record, context_.limits.locators, source.record);
  if (!result) {
    context_.malformed(sample.source, result.message(), now);
    return;
  }
  if (context_.guard != nullptr) {
    context_.guard->vet(record);
  } else {
    record.security = {};
  }
  // Built-in and vendor-specific endpoints are none of an application's business.
  if ((static_cast<std::uint32_t>(record.guid.entity) & 0xc0) != 0) return;
  if (record.guid.prefix != sample.source) {
    context_.malformed(sample.source, "it announces another participant's endpoint", now);
  } else if (writers_ ? !record.is_writer() : !record.is_reader()) {
    context_.malformed(sample.source, "an endpoint's GUID is of the wrong kind", now);
  } else if (!may_speak_of(&record) || !may_speak_of(table_.find(record.guid))) {
    context_.warn("topic '" + record.topic + "': " + participant_name(sample.source) +
                      " announces an endpoint without the protection that the governance demands",
                  now);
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
  if (!may_speak_of(table_.find(*guid))) return;
  const bool native = source.record.is_gannet;
  table_.retire(*guid, now, native ? decode_last_sequence(sample.payload) : 0);
}

}  // namespace gannet::core
