// What a change does to the cache.
#include <cstring>
#include <new>
#include <utility>

#include "core/history/reader_lists.hpp"

namespace gannet::core {
namespace {

Registration* registration_of(const ReaderInstance& instance, const Source& source) {
  Registration* registration = instance.writers.front();
  while (registration != nullptr && registration->source != &source) {
    registration = registration->of_instance.next;
  }
  return registration;
}

}  // namespace

[[gnu::flatten]] Admission ReaderCache::admit(Source& source, const ChangeHeader& header,
                                              const Body& body) noexcept {
  Arrival arrival{
      source, header, body, {{body.data, header.size}, header.encapsulation, source.dialect}};
  if (header.kind != ChangeKind::alive) [[unlikely]] {
    const bool has_key = !keyed_ || (header.size != 0 && extract_key(arrival));
    if (!has_key && !header.has_key_hash) return Admission::malformed;
    if (!has_key) key_.clear();
    admit_end(arrival, key_);
    return Admission::done;
  }
  if (header.key_only) [[unlikely]] {
    body.release();  // a bare registration tells the application nothing
    return Admission::done;
  }
  // Before anything changes: a sample that cannot be read must not displace one that can.
  arrival.in_place = find_in_place(arrival.payload);
  if (arrival.in_place == nullptr && !type_.is_valid(arrival.payload)) [[unlikely]]
    return Admission::malformed;
  if (filter_ != nullptr && !filter_->passes(arrival.payload)) {
    return pass_over(arrival, counts_.filtered);
  }
  if (keyed_ && !extract_key(arrival)) [[unlikely]]
    return Admission::malformed;
  return admit_sample(arrival, key_, 0);
}

Admission ReaderCache::admit(Source& source, const ChangeHeader& header, const Body& body,
                             std::span<const std::byte> key, InstanceHandle handle) noexcept {
  Arrival arrival{source, header, body, {{body.data, header.size}, header.encapsulation}};
  if (header.kind == ChangeKind::alive) return admit_sample(arrival, key, handle);
  admit_end(arrival, key);
  return Admission::done;
}

// The object inside the payload, if it can be read where it lies.
const void* ReaderCache::find_in_place(const xtypes::Payload& payload) const noexcept {
  const auto& plain = in_place_[payload.encapsulation > xtypes::Encapsulation::xml ? 1 : 0];
  if (!plain || plain->encapsulation != payload.encapsulation) return nullptr;
  const xtypes::PlainLayout& layout = plain->layout;
  if (payload.body.size() < layout.body_size) [[unlikely]]
    return nullptr;
  if (layout.prefix_size != 0) {
    std::uint32_t length = 0;
    std::memcpy(&length, payload.body.data(), sizeof length);
    if (length < layout.body_size - layout.prefix_size) return nullptr;  // an older version
  }
  const std::byte* const object = payload.body.data() + layout.prefix_size;
  if ((reinterpret_cast<std::uintptr_t>(object) & plain->misaligned) != 0) [[unlikely]]
    return nullptr;
  return !layout.needs_check || type_.valid_in_place(object) ? object : nullptr;
}

bool ReaderCache::extract_key(const Arrival& arrival) noexcept {
  try {
    return arrival.header.key_only ? type_.key_of_key_payload(arrival.payload, key_)
                                   : type_.key_of_payload(arrival.payload, key_);
  } catch (const std::bad_alloc&) {
    return false;
  }
}

Admission ReaderCache::pass_over(const Arrival& arrival, std::uint64_t& count) noexcept {
  ++count;
  arrival.body.release();
  return Admission::done;
}

Admission ReaderCache::admit_sample(Arrival& arrival, std::span<const std::byte> key,
                                    InstanceHandle handle) noexcept {
  if (arrival.source.lifespan != forever) {
    arrival.expires = expiry_of(arrival);
    if (arrival.expires <= now_) return pass_over(arrival, counts_.expired);
    if (!expiry_.reserve(samples_.in_use() + 1)) return Admission::samples_limit;
  }
  ReaderInstance* instance = instances_.find(key);
  if (instance == nullptr) [[unlikely]] {
    last_rejected_ = 0;
    if (has_room_for_instance() || has_passed_trial(arrival.header)) {
      instance = add_instance(key, handle);
    }
    if (instance == nullptr) return Admission::instances_limit;
  }
  const Admission result = admit_to(*instance, arrival);
  if (result != Admission::done) [[unlikely]] {
    last_rejected_ = instance->handle;
    remove_if_unused(*instance);
  }
  return result;
}

Admission ReaderCache::admit_to(ReaderInstance& instance, const Arrival& arrival) noexcept {
  const ChangeHeader& header = arrival.header;
  Source& source = arrival.source;
  const bool wanted = !arbitrates_ || prevails(instance, arrival);
  const bool too_soon = qos_.minimum_separation != Duration::zero() &&
                        instance.liveness == state::alive &&
                        now_ < after(instance.last_passed, qos_.minimum_separation);
  if (const Admission room = room_in(instance);
      room != Admission::done && wanted && !too_soon && !has_passed_trial(header)) {
    return room;
  }
  if (wanted && !has_memory_for(instance, arrival)) [[unlikely]]
    return Admission::samples_limit;
  CachedSample* const sample = samples_.take();
  if (sample == nullptr) [[unlikely]]
    return Admission::samples_limit;
  Registration* const registration = register_writer(instance, source);
  if (registration == nullptr || !wanted) [[unlikely]] {
    samples_.give_back(sample);
    if (registration == nullptr) return Admission::samples_limit;
  }
  registration->written = now_;
  note_key_hash(instance, header);
  if (!wanted) return pass_over(arrival, counts_.filtered);
  if (arbitrates_) instance.order = {header.source_timestamp, source.guid};

  // Field by field: copying a fresh structure whole stalls on its stores.
  sample->body.owner = arrival.body.owner;
  sample->body.ticket = arrival.body.ticket;
  sample->payload.body = {arrival.body.data, header.size};
  sample->payload.encapsulation = header.encapsulation;
  sample->payload.dialect = source.dialect;
  sample->data = arrival.in_place;
  sample->source_timestamp = header.source_timestamp;
  sample->sequence = header.sequence;
  sample->publication = source.handle;
  sample->publisher = source.publisher;
  sample->valid = true;
  if (arrival.in_place == nullptr) objects_.expect(header.size);
  if (header.extras != nullptr) [[unlikely]] {
    sample->extras = extras_.take();
    if (sample->extras != nullptr) *sample->extras = *header.extras;
  }

  if (instance.liveness != state::alive) [[unlikely]]
    revive(instance);
  if (qos_.deadline != forever) start_period(instance);
  if (too_soon) {
    withhold(instance, sample, arrival.expires);
  } else {
    if (qos_.minimum_separation != Duration::zero()) instance.last_passed = now_;
    store(instance, sample, arrival.expires);
  }
  return Admission::done;
}

// A reader that holds no sample admits any, or its writer would wait for nothing.
bool ReaderCache::has_memory_for(const ReaderInstance& instance, const Arrival& arrival) noexcept {
  if (memory_ == nullptr) return true;
  const std::size_t size = arrival.header.size;
  const std::size_t spare = instance.valid_samples >= depth_ ? 0 : memory_->headroom(size);
  const std::size_t growth = (samples_.idle().empty() ? sample_bytes : 0) +
                             (arrival.in_place == nullptr ? objects_.growth_for(size) : 0);
  return memory_->permits(growth, spare) || samples_.in_use() == 0;
}

// `key` is empty for a keyed topic if only the hash is known.
void ReaderCache::admit_end(const Arrival& arrival, std::span<const std::byte> key) noexcept {
  const ChangeHeader& header = arrival.header;
  arrival.body.release();
  const bool by_hash = keyed_ && key.empty();
  ReaderInstance* instance = by_hash ? key_hashes_.find(hash_bytes(header.key_hash),
                                                        [&](const ReaderInstance& other) {
                                                          return other.key_hash == header.key_hash;
                                                        })
                                     : instances_.find(key);
  // A filtered reader does not hear of the end of an instance that it was never shown. Nor does one
  // at its limit, where that could wait for ever.
  if (instance == nullptr && !by_hash && disposes(header.kind) && filter_ == nullptr &&
      has_room_for_instance()) {
    instance = add_instance(key, 0);
  }
  if (instance == nullptr) return;
  note_key_hash(*instance, header);
  end_instance(*instance, arrival);
  remove_if_unused(*instance);
}

void ReaderCache::end_instance(ReaderInstance& instance, const Arrival& arrival) noexcept {
  const ChangeHeader& header = arrival.header;
  Source& source = arrival.source;
  if (disposes(header.kind)) {
    if (Registration* const registration = register_writer(instance, source)) {
      registration->written = never;
    }
    if (prevails(instance, arrival)) {
      instance.order = {header.source_timestamp, source.guid};
      end_life(instance, state::disposed, source, header.source_timestamp);
    }
  }
  Registration* const registration = registration_of(instance, source);
  if (unregisters(header.kind) && registration != nullptr) {
    unregister_writer(registration, header.source_timestamp);
  }
}

// Vendors hash differently, and a later dispose may carry nothing but the hash.
void ReaderCache::note_key_hash(ReaderInstance& instance, const ChangeHeader& header) noexcept {
  if (!header.has_key_hash || header.key_hash == instance.key_hash) [[likely]]
    return;
  key_hashes_.erase(&instance);
  instance.key_hash = header.key_hash;
  key_hashes_.insert(&instance, hash_bytes(instance.key_hash));
}

// OWNERSHIP and DESTINATION_ORDER. A writer that has missed the deadline has no claim.
bool ReaderCache::prevails(const ReaderInstance& instance, const Arrival& arrival) const noexcept {
  const Source& source = arrival.source;
  if (qos_.ownership == Ownership::exclusive) {
    for (const Registration* other = instance.writers.front(); other != nullptr;
         other = other->of_instance.next) {
      const Claim claim{other->source->guid, other->source->strength,
                        after(other->written, qos_.deadline)};
      if (claim.excludes({source.guid, source.strength}, now_)) return false;
    }
  }
  return qos_.destination_order != DestinationOrder::by_source ||
         !instance.order.excludes(arrival.header.source_timestamp, source.guid);
}

Registration* ReaderCache::register_writer(ReaderInstance& instance, Source& source) noexcept {
  Registration* registration = registration_of(instance, source);
  if (registration != nullptr) [[likely]]
    return registration;
  if (memory_ != nullptr && registrations_.idle().empty() && !instance.writers.empty() &&
      !memory_->permits(sizeof(Registration))) {
    return nullptr;
  }
  registration = registrations_.take();
  if (registration == nullptr) return nullptr;
  *registration = {.source = &source, .instance = &instance};
  instance.writers.push_back(registration);
  source.registrations.push_back(registration);
  return registration;
}

void ReaderCache::unregister_writer(Registration* registration, Timestamp timestamp) noexcept {
  ReaderInstance& instance = *registration->instance;
  Source& source = *registration->source;
  instance.writers.erase(registration);
  source.registrations.erase(registration);
  registrations_.give_back(registration);
  if (instance.writers.empty() && instance.liveness == state::alive) {
    end_life(instance, state::no_writers, source, timestamp);
  }
}

void ReaderCache::drop_unread_copy(std::span<const std::byte> key, const Guid& writer,
                                   SequenceNumber sequence) noexcept {
  ReaderInstance* const instance = instances_.find(key);
  if (instance == nullptr) return;
  for (auto* sample = instance->samples.front(); sample != nullptr;
       sample = sample->of_instance.next) {
    const ChangeExtras* const extras = sample->extras;
    const bool same =
        extras != nullptr && extras->original_sequence > 0
            ? extras->original_writer == writer && extras->original_sequence == sequence
            : sample->publication == handle_of(writer) && sample->sequence == sequence;
    if (same && sample->valid && sample->state == state::not_read) return unlink(sample);
  }
}

bool ReaderCache::withdraw_one(Source& source, Timestamp timestamp) noexcept {
  Registration* const registration = source.registrations.front();
  if (registration == nullptr) return false;
  ReaderInstance& instance = *registration->instance;
  unregister_writer(registration, timestamp);
  remove_if_unused(instance);
  return true;
}

void ReaderCache::revive(ReaderInstance& instance) noexcept {
  ++(instance.liveness == state::disposed ? instance.disposed_generation
                                          : instance.no_writers_generation);
  instance.view = state::is_new;
  instance.liveness = state::alive;
  instance.end_unseen = false;
}

void ReaderCache::end_life(ReaderInstance& instance, std::uint8_t liveness, const Source& source,
                           Timestamp timestamp) noexcept {
  if (instance.liveness == liveness) return;
  deliver_withheld(instance);
  instance.liveness = liveness;
  instance.end = {timestamp, source.handle, source.publisher};
  instance.end_unseen = news_ = true;
  start_period(instance);
  show_end(instance);
}

}  // namespace gannet::core
