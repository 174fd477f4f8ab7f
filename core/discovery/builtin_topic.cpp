#include "core/discovery/builtin_topic.hpp"

#include <cstring>
#include <new>

#include "core/discovery/record_codec.hpp"

namespace gannet::core {

std::array<std::byte, 16> guid_bytes(const Guid& guid) noexcept {
  std::array<std::byte, 16> bytes{};
  std::memcpy(bytes.data(), guid.prefix.data(), guid.prefix.size());
  const auto entity = static_cast<std::uint32_t>(guid.entity);
  for (std::size_t index = 0; index < 4; ++index) {
    bytes[12 + index] = static_cast<std::byte>(entity >> (24 - 8 * index));
  }
  return bytes;
}

Guid guid_from_bytes(const std::array<std::byte, 16>& bytes) noexcept {
  Guid guid;
  std::memcpy(guid.prefix.data(), bytes.data(), guid.prefix.size());
  std::uint32_t entity = 0;
  for (const std::byte byte : std::span(bytes).last(4)) {
    entity = entity << 8 | std::to_integer<std::uint32_t>(byte);
  }
  guid.entity = EntityId{entity};
  return guid;
}

std::optional<Guid> key_of(const BuiltinSample& sample) {
  if (sample.header.has_key_hash) return guid_from_bytes(sample.header.key_hash);
  return decode_record_key(sample.payload);
}

BuiltinTopic::BuiltinTopic(DiscoveryContext& context, const BuiltinTopicIds& ids, bool durable)
    : context_(context),
      ids_(ids),
      durable_(durable),
      history_(context.outgoing),
      writer_({.guid = {context.self.prefix, ids.writer}}, history_, context.sender),
      reader_({.guid = {context.self.prefix, ids.reader},
               .max_sample_size = context.limits.announcement_size,
               .limit_log = &context.limit_log},
              context.incoming, context.sender) {}

BuiltinTopic::~BuiltinTopic() {
  deliver([](const BuiltinSample&) {});
}

bool BuiltinTopic::has(const Peer& peer, std::uint64_t endpoints) const noexcept {
  return (builtin_endpoints_of(peer.record) & endpoints) == endpoints &&
         (peer.standing == Standing::authenticated || !builtin::is_secure(ids_.writer));
}

void BuiltinTopic::listen_to(const Peer& peer, Instant now) {
  if (!peer.path || !has(peer, ids_.writer_bit)) return;
  const GuidPrefix& prefix = peer.record.prefix;
  if (!listens_to(prefix)) behind_.insert(prefix);
  Sink& sink = sinks_.try_emplace(prefix, *this, prefix).first->second;
  // Even without durability we take all that is on offer: it may have been sent before we matched.
  reader_.add_writer({.guid = {prefix, ids_.writer},
                      .vendor = vendor_of(peer.record),
                      .path = *peer.path,
                      .reliable = true,
                      .wants_history = true},
                     sink, now);
}

void BuiltinTopic::listen_anew(const Peer& peer, Instant now) {
  reader_.remove_writer({peer.record.prefix, ids_.writer});
  listen_to(peer, now);
}

void BuiltinTopic::talk_to(const Peer& peer, Instant now) {
  if (!peer.path || !has(peer, ids_.reader_bit())) return;
  audience_.insert(peer.record.prefix);
  const bool is_liveliness =
      ids_.writer == builtin::messages.writer || ids_.writer == builtin::secure_messages.writer;
  writer_.add_reader(
      {.guid = {peer.record.prefix, ids_.reader},
       .vendor = vendor_of(peer.record),
       .path = *peer.path,
       .reliable = !is_liveliness || !peer.record.has_best_effort_messages,
       .wants_history = durable_,
       .rewriter = rewriter_for && !peer.record.is_gannet ? rewriter_for(peer.record) : nullptr},
      now);
}

void BuiltinTopic::stop_talking_to(const GuidPrefix& peer) {
  if (audience_.contains(peer)) writer_.remove_reader({peer, ids_.reader});
  audience_.erase(peer);
}

void BuiltinTopic::forget(const GuidPrefix& peer) {
  stop_talking_to(peer);
  if (sinks_.contains(peer)) reader_.remove_writer({peer, ids_.writer});
  sinks_.erase(peer);
  behind_.erase(peer);
  trim();
}

Change* BuiltinTopic::publish(ChangeHeader header, Bytes body) {
  Chunk* const chunk = context_.outgoing.allocate(body.size());
  if (chunk == nullptr) throw std::bad_alloc();
  std::memcpy(chunk->data, body.data(), body.size());
  header.size = static_cast<std::uint32_t>(body.size());
  Change* const change = history_.append(header, chunk);
  if (change == nullptr) {
    context_.outgoing.release(chunk);
    throw std::bad_alloc();
  }
  has_new_ = true;
  return change;
}

void BuiltinTopic::send_new(Instant now) noexcept {
  if (std::exchange(has_new_, false)) writer_.flush(now);
}

void BuiltinTopic::send_to(const Peer& peer, xtypes::Encapsulation encapsulation, Bytes body,
                           Instant now) {
  // Every other reader would be owed a GAP, so those that are up to date leave the audience.
  const GuidPrefix& target = peer.record.prefix;
  if (history_.size() == 0) {
    for (const GuidPrefix& listener : std::vector(audience_.begin(), audience_.end())) {
      if (listener != target) stop_talking_to(listener);
    }
  }
  if (!talks_to(target)) talk_to(peer, now);
  const ChangeExtras extras{.directed_to = {target, ids_.reader}};
  publish({.encapsulation = encapsulation, .extras = &extras}, body);
  send_new(now);
  trim();
}

void BuiltinTopic::trim() noexcept {
  if (durable_) return;
  // The cap is for a peer that asks and never acknowledges.
  constexpr std::size_t max_changes = 4096;
  while (history_.size() != 0 &&
         (acknowledged(*history_.oldest()) || history_.size() > max_changes ||
          history_.bytes() > context_.limits.buffered_bytes / 4)) {
    history_.remove(history_.oldest());
  }
}

bool BuiltinTopic::Sink::accept(const ChangeHeader& header, Chunk* chunk) noexcept {
  try {
    topic_.arrivals_.push_back({source_, header, chunk});
  } catch (const std::bad_alloc&) {
    return false;
  }
  topic_.arrivals_.back().header.extras = nullptr;
  if (chunk != nullptr) ChunkPool::retain(chunk);
  return true;
}

void BuiltinTopic::receive(const Submessage& submessage, Instant now) {
  if (submessage.to_writer()) {
    writer_.receive(submessage, now);
    trim();
  } else {
    reader_.receive(submessage, now);
    context_.limit_log.report(now);
  }
}

void BuiltinTopic::deliver(FunctionRef<void(const BuiltinSample&)> take) {
  const auto release = [this](Chunk* chunk) { context_.incoming.release(chunk); };
  while (delivered_ < arrivals_.size()) {
    const Arrival arrival = arrivals_[delivered_++];
    const std::unique_ptr<Chunk, decltype(release)> chunk(arrival.chunk, release);
    const Bytes body = chunk ? Bytes(chunk->data, arrival.header.size) : Bytes();
    take({arrival.source, arrival.header, {body, arrival.header.encapsulation}});
  }
  arrivals_.clear();
  delivered_ = 0;
}

void BuiltinTopic::on_timer(Instant now) {
  if (writer_.next_deadline() <= now) writer_.on_timer(now);
  if (reader_.next_deadline() <= now) reader_.on_timer(now);
  trim();
}

Instant BuiltinTopic::next_deadline() const noexcept {
  return std::min(writer_.next_deadline(), reader_.next_deadline());
}

void BuiltinTopic::add_drops(DiscoveryStatistics& statistics) const noexcept {
  statistics.malformed += writer_.statistics().malformed + reader_.statistics().malformed;
  statistics.over_limit += reader_.statistics().over_limit;
}

}  // namespace gannet::core
