// Where the transports meet: what becomes of each change, and of those that find no room.
#include <algorithm>

#include "core/history/arbitration.hpp"
#include "engine/reader/local_reader.hpp"
#include "xtypes/dynamic/translator.hpp"

namespace gannet::engine {
namespace {

// Moves the call header at the start of `body` to `extras`. False if there is none.
bool take_call_header(std::span<const std::byte>& body, xtypes::Encapsulation encapsulation,
                      core::ChangeExtras& extras) noexcept {
  if (body.size() < sizeof(CallHeader)) return false;
  CallHeader header;
  std::memcpy(&header, body.data(), sizeof header);
  header = in_order_of(encapsulation, header);
  extras.related_writer = guid_of_client(header.client);
  extras.related_sequence = header.sequence;
  body = body.subspan(sizeof header);
  return true;
}

}  // namespace

static_assert(static_cast<int>(Rejection::per_instance_limit) ==
              static_cast<int>(core::Admission::per_instance_limit));

void LocalReader::receive(const core::Submessage& submessage, Instant now) noexcept {
  if (!std::exchange(expects_datagrams_, true)) update_routes();
  protocol_.receive(submessage, now);
}

[[gnu::flatten]] bool Match::accept(const core::ChangeHeader& header, core::Chunk* chunk) noexcept {
  // A stalled writer passes one change in its turn, and first those that are left in its link.
  if (stalled && reader.has_turn_ != this) [[unlikely]] {
    refused = true;
    return false;
  }
  const bool translates =
      (translator != nullptr || has_call_headers) && chunk != nullptr && header.size != 0;
  core::Body body;
  if (chunk != nullptr && !translates) {
    core::ChunkPool::retain(chunk);
    body = reader.lender_.lend(chunk);
  }
  if (translates ? reader.accept_translated(*this, header, *chunk)
                 : reader.accept(*this, header, body)) [[likely]] {
    if (stalled) reader.has_turn_ = nullptr;
    return true;
  }
  body.release();
  refused = true;
  reader.stall(*this);
  return false;
}

void Match::lost(std::uint64_t count) noexcept {
  cut_off = cut_off || presence != Presence::matched;
  reader.report_lost(count);
}

void Match::asserted() noexcept { reader.renew(*this, reader.cache_.now()); }

void Match::caught_up() noexcept {
  owes_history = false;
  heard = true;
  if (foreign) reader.statuses_.note_match_news();
  reader.notify(News::data);
}

void Match::group_progress(core::SequenceNumber current) noexcept {
  reader.advance_group(*this, current);
}

bool LocalReader::accept_copy(Match& match, const shm::Delivery& delivery) noexcept {
  core::Body copy;
  if (!copy_body({delivery.body.data, delivery.header.size}, copy)) {
    return accept(match, delivery.header, delivery.body);
  }
  const bool accepted = accept(match, delivery.header, copy);
  (accepted ? delivery.body : copy).release();
  if (accepted) ++counts_.copied;
  return accepted;
}

bool LocalReader::accept_translated(Match& match, core::ChangeHeader header,
                                    const core::Chunk& chunk) noexcept try {
  std::span<const std::byte> bytes(chunk.data, header.size);
  core::Body body;
  core::ChangeExtras extras;
  if (match.has_call_headers && !header.key_only) {
    if (!take_call_header(bytes, header.encapsulation, extras)) {
      return refuse(match, header, body, core::Admission::malformed);
    }
    header.extras = &extras;
  }
  std::optional<xtypes::Payload> payload = xtypes::Payload{bytes, header.encapsulation};
  if (match.translator != nullptr) {
    payload = match.translator->translate(bytes, header.encapsulation, header.key_only);
  }
  if (!payload && !header.key_only) return refuse(match, header, body, core::Admission::malformed);
  if (payload && !copy_body(payload->body, body)) return false;
  header.size = payload ? static_cast<std::uint32_t>(payload->body.size()) : 0;  // the hash may do
  if (payload) header.encapsulation = payload->encapsulation;
  const bool accepted = accept(match, header, body);
  if (!accepted) body.release();
  return accepted;
} catch (const std::bad_alloc&) {
  return false;
}

bool LocalReader::copy_body(std::span<const std::byte> bytes, core::Body& body) noexcept {
  core::Chunk* const chunk = pool_.allocate(bytes.size());
  if (chunk == nullptr) return false;
  std::ranges::copy(bytes, chunk->data);
  body = lender_.lend(chunk);
  return true;
}

// These take over the body, unless they return false for no room.

bool LocalReader::accept(Match& match, const core::ChangeHeader& header,
                         const core::Body& body) noexcept {
  if (header.sequence <= match.last_accepted) [[unlikely]] {
    ++counts_.dropped_duplicate;  // sent again after the writer changed transports
    body.release();
    return true;
  }
  // A change that has waited says nothing of the present.
  if (match.lease != core::forever && !match.stalled) renew(match, cache_.now());
  const bool staged = coherent_ && (!match.stage.empty() || header.extras != nullptr);
  if (!(staged ? stage(match, header, body) : admit(match, header, body))) return false;
  match.last_accepted = header.sequence;
  if (match.lost_from != 0) [[unlikely]] {
    // The protocol counts for itself; a new link knows nothing of the last.
    const core::SequenceNumber from = std::exchange(match.lost_from, 0);
    if (!match.on_network && header.sequence > from) report_lost(header.sequence - from);
  }
  if (header.extras != nullptr) [[unlikely]]
    advance_group(match, header.extras->group_sequence);
  return true;
}

// Other vendors' servers send every reply to every client.
inline bool LocalReader::is_for_another(const core::ChangeHeader& header) const noexcept {
  const core::ChangeExtras* const extras = header.extras;
  const bool is_reply = side_ == ServiceSide::client && header.kind == core::ChangeKind::alive;
  if (extras == nullptr) return is_reply;
  const bool directed = extras->directed_to != core::Guid{};
  if (directed || !is_reply) return directed && extras->directed_to != id();
  const core::Guid& named = extras->related_writer;
  return named != partner_ && named != id() && named != guid_of_client(core::handle_of(partner_));
}

bool LocalReader::admit(Match& match, const core::ChangeHeader& header,
                        const core::Body& body) noexcept {
  if (header.kind == core::ChangeKind::marker || is_for_another(header)) [[unlikely]] {
    body.release();
    return true;
  }
  const auto store = [&](const core::ChangeHeader& stamped) {
    return match.kept ? admit_durably(match, stamped, body) : admit_to_cache(match, stamped, body);
  };
  if (header.source_timestamp == core::no_timestamp) [[unlikely]] {
    core::ChangeHeader stamped = header;
    stamped.source_timestamp = wall_now();
    return store(stamped);
  }
  return store(header);
}

bool LocalReader::admit_durably(Match& match, const core::ChangeHeader& header,
                                const core::Body& body) noexcept {
  const bool relayed = header.extras != nullptr && header.extras->original_sequence > 0;
  const core::Guid author = relayed ? header.extras->original_writer : match.source.guid;
  const auto sequence = relayed ? header.extras->original_sequence : header.sequence;
  const xtypes::Payload payload{
      {body.data, header.size}, header.encapsulation, match.source.dialect};
  const bool historical =
      (match.owes_history && (match.link == nullptr || !match.link->caught_up())) ||
      origins_.contains_later(author, sequence);
  const bool ordered =
      !journal_ && (historical || !history_order_.empty()) && find_key(header, payload);
  if (origins_.contains(author, sequence)) {
    // As with any durable writer, its history brings back the instances that went with its lease.
    if (ordered && historical && match.returned && !cache_.has_writers(kept_key_)) {
      history_order_.note(kept_key_, match.source.guid, true);
    }
    if (ordered && history_order_.is_set_back_by(kept_key_, match.source.guid)) {
      cache_.drop_unread_copy(kept_key_, author, sequence);
      return admit_to_cache(match, header, body);
    }
    ++counts_.dropped_duplicate;
  } else if (!journal_) {
    if (!admit_to_cache(match, header, body)) return false;
    origins_.add(author, sequence);
    if (ordered) history_order_.note(kept_key_, match.source.guid, historical);
    return true;
  } else if (journal_(match.source.guid, header, payload)) {
    origins_.add(author, sequence);
    ++journaled_;
    ++counts_.samples;
    counts_.bytes += header.size;
  } else if (qos_.reliable()) {
    schedule(monotonic_now() + std::chrono::milliseconds(100));
    return false;
  }
  body.release();
  return true;
}

// Leaves it in `kept_key_`. An unregister changes no value, so it has no part in the order.
bool LocalReader::find_key(const core::ChangeHeader& header,
                           const xtypes::Payload& payload) noexcept try {
  if (header.kind == core::ChangeKind::unregistered) return false;
  if (!type_->keyed()) return true;
  return !payload.body.empty() && (header.key_only ? type_->key_of_key_payload(payload, kept_key_)
                                                   : type_->key_of_payload(payload, kept_key_));
} catch (const std::bad_alloc&) {
  return false;
}

bool LocalReader::admit_to_cache(Match& match, const core::ChangeHeader& header,
                                 const core::Body& body) noexcept {
  const core::Admission admission = cache_.admit(match.source, header, body);
  if (admission != core::Admission::done) [[unlikely]]
    return refuse(match, header, body, admission);
  // The change has waited for longer than its writer's lease.
  if (!match.alive && !withdrawing_.contains(&match)) [[unlikely]]
    cache_.withdraw_one(match.source, wall_now());
  return true;
}

bool LocalReader::refuse(Match& match, const core::ChangeHeader& header, const core::Body& body,
                         core::Admission cause) noexcept {
  if (cause == core::Admission::malformed) {
    ++counts_.dropped_malformed;
    runtime()->limit_log.note(core::Limit::unreadable_sample, match.source.guid);
    report_lost(1);
    body.release();
    return true;
  }
  if (cache_.has_overflow()) report_overflow();
  const std::size_t instances = cache_.instances().size();
  if (std::exchange(match.last_rejected, header.sequence) != header.sequence) {
    rejected_.reason = static_cast<Rejection>(cause);
    rejected_.last = cache_.last_rejected();
    statuses_.count(rejected_, status::sample_rejected);
    if (cause == core::Admission::samples_limit &&
        !core::reaches(cache_.size(), qos_.limits.max_samples)) {
      runtime()->limit_log.note(core::Limit::reader_bytes, match.source.guid);
    }
    // The reader's own RESOURCE_LIMITS are flow control, and no news to its application.
    if (cause == core::Admission::instances_limit && qos_.limits.max_instances == core::unlimited) {
      const bool by_number = instances >= runtime()->config.max_instances;
      runtime()->limit_log.note(by_number ? core::Limit::instances : core::Limit::reader_bytes,
                                match.source.guid);
    }
  }
  // If only this writer could free an instance, it would wait for its own later changes.
  const bool in_vain =
      cause == core::Admission::instances_limit && match.source.registrations.size() == instances;
  if (holds_back_ && !in_vain) {
    if (match.source.lifespan != core::forever) {
      const Instant end =
          instant_of(core::end_of_life(header.source_timestamp, match.source.lifespan));
      if (end > cache_.now()) stall_expires_ = std::min(stall_expires_, end);
    }
    return false;
  }
  ++counts_.dropped_over_limit;
  body.release();
  return true;
}

void LocalReader::report_overflow() noexcept {
  const core::Overflow overflow = cache_.take_overflow();
  rejected_.reason = static_cast<Rejection>(overflow.cause);
  rejected_.last = overflow.instance;
  statuses_.count(rejected_, status::sample_rejected, overflow.count);
  counts_.dropped_over_limit += overflow.count;
}

void LocalReader::stall(Match& match) noexcept {
  if (match.source.clock_lag) match.source.clock_lag->excuse_delay();
  if (std::exchange(match.stalled, true)) return;
  stalled_.push_back(&match);
  needs_upkeep_ = true;
}

// After whatever may have made room at that time, so that it does not matter when the reader looks.
void LocalReader::resume_stalled(Instant time, Budget& budget) noexcept {
  if (holds_back_ && liveliness_.not_alive != 0) revive_linked(time);
  if (coherent_ && holds_back_) release_stages();
  retry_stalled(time, budget);
}

// The stalled writers pass one change each, in turn, so that a busy one cannot starve the others.
void LocalReader::retry_stalled(Instant until, Budget& budget) noexcept {
  if (stalled_.empty()) return;
  const Instant now = monotonic_now();
  std::size_t left = stalled_.size() * 32 * shm::ring_slots;
  for (std::size_t refusals = 0; refusals < stalled_.size() && left-- != 0;) {
    Match& match = *stalled_.front();
    bool passed = false;
    bool waits = false;
    const bool has_news = match.link != nullptr && match.link->has_news();
    if (has_news && !match.refused && match.link->arrival() > until) {
      rejoined_ = true;
    } else if (has_news) {
      passed = pull(match);
      waits = !passed || match.link->has_news() || match.refused;
      if (!passed || !waits) match.link->report_if_due();
    } else if (match.on_network) {
      has_turn_ = &match;
      match.refused = false;
      protocol_.retry(match.source.guid, now);
      passed = std::exchange(has_turn_, nullptr) == nullptr;
      waits = match.refused;
    }
    stalled_.erase(&match);
    match.stalled = waits;
    if (waits) stalled_.push_back(&match);
    refusals = passed ? 0 : refusals + waits;
    if (passed && !budget.spend()) break;
  }
  protocol_.retry(now);
}

void LocalReader::report_lost(std::uint64_t count) noexcept {
  counts_.lost += count;
  statuses_.count(lost_, status::sample_lost, count);
}

void LocalReader::inject(core::ChangeKind kind, std::span<const std::byte> key,
                         InstanceHandle handle, const xtypes::Payload& payload) {
  const core::ChangeHeader header{.source_timestamp = wall_now(),
                                  .size = static_cast<std::uint32_t>(payload.body.size()),
                                  .encapsulation = payload.encapsulation,
                                  .kind = kind};
  post([this, header, handle, name = xtypes::Key(key.begin(), key.end()),
        bytes = std::vector(payload.body.begin(), payload.body.end())] {
    core::Body body;
    if (phase_ == Phase::closed) return;
    if (!copy_body(bytes, body)) return report_lost(1);
    if (cache_.admit(injected_, header, body, name, handle) == core::Admission::done) return;
    body.release();
    report_lost(1);
  });
}

}  // namespace gannet::engine
