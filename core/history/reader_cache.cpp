#include <algorithm>
#include <new>
#include <tuple>
#include <utility>

#include "core/history/reader_steps.hpp"

namespace gannet::core {
namespace {

// DDS 2.2.3.9.2 leaves a tie to the implementation; every vendor gives it to the lower GUID.
bool stronger(const Source& one, const Source& other) {
  return one.strength != other.strength ? one.strength > other.strength : one.guid < other.guid;
}

Registration* registration_of(const ReaderInstance& instance, const Source& source) {
  Registration* registration = instance.writers.front();
  while (registration != nullptr && registration->source != &source) {
    registration = registration->of_instance.next;
  }
  return registration;
}

xtypes::Payload payload_of(const Source& source, const ChangeHeader& header, const Body& body) {
  return {{body.data, header.size}, header.encapsulation, source.dialect};
}

}  // namespace

ReaderCache::ReaderCache(const xtypes::TypeSupport& type, const Qos& qos, const Clock& clock,
                         std::size_t instance_limit)
    : type_(type),
      qos_(qos),
      clock_(clock),
      instance_limit_(qos.limits.max_instances != unlimited
                          ? static_cast<std::size_t>(qos.limits.max_instances)
                          : instance_limit),
      keyed_(type.keyed()),
      ordered_(qos.presentation.ordered && qos.presentation.scope != AccessScope::instance),
      objects_(type),
      key_objects_(type) {
  for (const auto kind : {xtypes::Representation::xcdr1, xtypes::Representation::xcdr2}) {
    if (const auto layout = type.plain_layout(kind)) {
      const std::uint8_t misaligned = layout->object_size % 8 == 0 ? 7 : 3;
      in_place_[static_cast<std::size_t>(kind) / 2] = {type.encapsulation(kind), misaligned,
                                                       *layout};
    }
  }
  find_simple_depth();
}

void ReaderCache::set_filter(const PayloadFilter* filter) noexcept {
  filter_ = filter;
  find_simple_depth();
}

void ReaderCache::find_simple_depth() noexcept {
  const bool simple = filter_ == nullptr && qos_.ownership == Ownership::shared &&
                      qos_.destination_order != DestinationOrder::by_source &&
                      qos_.deadline == forever && qos_.minimum_separation == Duration::zero();
  simple_depth_ = simple ? SIZE_MAX : 0;
  for (const std::int32_t limit : {qos_.keeps_all() ? unlimited : qos_.history.depth,
                                   qos_.limits.max_samples_per_instance, qos_.limits.max_samples}) {
    if (limit != unlimited)
      simple_depth_ = std::min(simple_depth_, static_cast<std::size_t>(limit));
  }
}

ReaderCache::~ReaderCache() { clear(); }

void ReaderCache::reserve(std::size_t samples, std::size_t size) {
  if (!samples_.reserve(samples)) throw std::bad_alloc();
  if (!in_place_[0] && !in_place_[1]) objects_.reserve(samples, size);
}

void ReaderCache::clear() noexcept {
  while (!withholding_.empty()) drop_withheld(*withholding_.front());
  while (!arrivals_.empty()) unlink(arrivals_.front());
}

Admission ReaderCache::admit(Source& source, const ChangeHeader& header,
                             const Body& body) noexcept {
  const bool is_sample = header.kind == ChangeKind::alive;
  if (is_sample && header.key_only) {
    body.release();  // a bare registration tells the application nothing
    return Admission::done;
  }
  if (is_sample && filter_ != nullptr && !filter_->passes(payload_of(source, header, body))) {
    ++counts_.filtered;
    body.release();
    return Admission::done;
  }
  if (sole_instance_ != nullptr) return admit_to(*sole_instance_, source, header, body);
  if (!keyed_) return admit(source, header, body, {}, 0);

  if (header.size != 0 && extract_key(header, payload_of(source, header, body))) {
    return admit(source, header, body, key_, 0);
  }
  if (!is_sample && header.has_key_hash) {
    ReaderInstance* const instance = key_hashes_.find(
        hash_bytes(header.key_hash),
        [&](const ReaderInstance& other) { return other.key_hash == header.key_hash; });
    if (instance != nullptr) return admit_to(*instance, source, header, body);
  } else {
    ++counts_.malformed;
  }
  body.release();
  return Admission::done;
}

Admission ReaderCache::admit(Source& source, const ChangeHeader& header, const Body& body,
                             std::span<const std::byte> key, InstanceHandle handle) noexcept {
  ReaderInstance* instance = instances_.find(key);
  if (instance == nullptr) {
    // A filtered reader does not hear of the end of an instance that it was never shown.
    if (header.kind == ChangeKind::unregistered ||
        (filter_ != nullptr && header.kind != ChangeKind::alive)) {
      body.release();
      return Admission::done;
    }
    last_rejected_ = 0;
    if (instances_.size() >= instance_limit_) {
      // Only a sample waits for room: the end of an unknown instance could wait for ever.
      if (header.kind == ChangeKind::alive) return Admission::instances_limit;
      body.release();
      return Admission::done;
    }
    xtypes::KeyHash key_hash{};
    if (keyed_) key_hash = header.has_key_hash ? header.key_hash : type_.key_hash(key);
    const std::uint64_t hash = hash_bytes(key_hash);
    key_hashes_.prefetch(hash);
    instance = instances_.add(key, handle);
    if (instance == nullptr) return Admission::instances_limit;
    if (!keyed_) sole_instance_ = instance;
    instance->key_hash = key_hash;
    key_hashes_.insert(instance, hash);
  } else if (header.has_key_hash && header.key_hash != instance->key_hash) {
    // Vendors hash differently, and a later dispose may carry nothing but the hash.
    key_hashes_.erase(instance);
    instance->key_hash = header.key_hash;
    key_hashes_.insert(instance, hash_bytes(instance->key_hash));
  }
  return admit_to(*instance, source, header, body);
}

bool ReaderCache::extract_key(const ChangeHeader& header, const xtypes::Payload& payload) noexcept {
  try {
    return header.key_only ? type_.key_of_key_payload(payload, key_)
                           : type_.key_of_payload(payload, key_);
  } catch (const std::bad_alloc&) {
    return false;
  }
}

[[gnu::flatten]] Admission ReaderCache::admit_to(ReaderInstance& instance, Source& source,
                                                 const ChangeHeader& header,
                                                 const Body& body) noexcept {
  Admission result = Admission::done;
  if (header.kind == ChangeKind::alive) {
    result = admit_sample(instance, source, header, body);
    if (result != Admission::done) last_rejected_ = instance.handle;
  } else {
    body.release();
    if (disposes(header.kind) && register_writer(instance, source) &&
        prevails(instance, source, header)) {
      end_life(instance, state::disposed, source, header.source_timestamp);
    }
    Registration* const registration = registration_of(instance, source);
    if (unregisters(header.kind) && registration != nullptr) {
      unregister_writer(registration, header.source_timestamp);
    }
  }
  remove_if_unused(instance);
  return result;
}

Admission ReaderCache::admit_sample(ReaderInstance& instance, Source& source,
                                    const ChangeHeader& header, const Body& body) noexcept {
  if (const Admission room = room_in(instance); room != Admission::done) return room;
  if (!register_writer(instance, source)) return Admission::samples_limit;

  Instant expires = never;
  bool wanted = prevails(instance, source, header);
  if (!wanted) ++counts_.filtered;
  if (wanted && source.lifespan != forever) {
    const Timestamp end = after(header.source_timestamp, source.lifespan);
    const Timestamp now = clock_.wall();
    wanted = end > now;
    if (wanted) {
      expires = after(clock_.now(), end - now);
    } else {
      ++counts_.expired;
    }
  }
  if (!wanted) {
    body.release();
    return Admission::done;
  }

  CachedSample* const sample = samples_.take();
  if (sample == nullptr) return Admission::samples_limit;
  fill(*sample, source, header, body);
  sample->expires = expires;
  if (header.extras != nullptr) [[unlikely]] {
    sample->extras = extras_.take();
    if (sample->extras != nullptr) *sample->extras = *header.extras;
  }
  if (instance.liveness != state::alive) {
    ++(instance.liveness == state::disposed ? instance.disposed_generation
                                            : instance.no_writers_generation);
    instance.view = state::is_new;
    instance.last_passed = no_timestamp;
    set_liveness(instance, state::alive);
  } else if (qos_.deadline != forever) {
    start_timer(instance);
  }
  if (qos_.minimum_separation == Duration::zero() || !too_soon(instance, sample)) {
    store(instance, sample);
  }
  return Admission::done;
}

Admission ReaderCache::room_in(const ReaderInstance& instance) const noexcept {
  if (!qos_.keeps_all() && reaches(instance.valid_samples, qos_.history.depth)) {
    return Admission::done;
  }
  if (reaches(instance.valid_samples, qos_.limits.max_samples_per_instance)) {
    return Admission::per_instance_limit;
  }
  return reaches(valid_samples_, qos_.limits.max_samples) ? Admission::samples_limit
                                                          : Admission::done;
}

// OWNERSHIP and DESTINATION_ORDER.
bool ReaderCache::prevails(ReaderInstance& instance, Source& source,
                           const ChangeHeader& header) noexcept {
  if (qos_.ownership == Ownership::exclusive) {
    const Source* const owner = instance.owner;
    if (owner != nullptr && owner != &source && stronger(*owner, source)) return false;
    instance.owner = &source;
  }
  if (qos_.destination_order == DestinationOrder::by_source) {
    if (std::tie(header.source_timestamp, instance.newest_writer) <
        std::tie(instance.newest, source.guid)) {
      return false;
    }
    instance.newest = header.source_timestamp;
    instance.newest_writer = source.guid;
  }
  return true;
}

bool ReaderCache::register_writer(ReaderInstance& instance, Source& source) noexcept {
  if (registration_of(instance, source) != nullptr) return true;
  Registration* const registration = registrations_.take();
  if (registration == nullptr) return false;
  *registration = {.source = &source, .instance = &instance};
  instance.writers.push_back(registration);
  source.registrations.push_back(registration);
  return true;
}

void ReaderCache::unregister_writer(Registration* registration, Timestamp timestamp) noexcept {
  ReaderInstance& instance = *registration->instance;
  Source& source = *registration->source;
  instance.writers.erase(registration);
  source.registrations.erase(registration);
  registrations_.give_back(registration);

  if (instance.owner == &source) {
    instance.owner = nullptr;
    for (auto* other = instance.writers.front(); other != nullptr;
         other = other->of_instance.next) {
      if (instance.owner == nullptr || stronger(*other->source, *instance.owner)) {
        instance.owner = other->source;
      }
    }
  }
  if (instance.writers.empty() && instance.liveness == state::alive) {
    end_life(instance, state::no_writers, source, timestamp);
  }
}

void ReaderCache::withdraw(Source& source) noexcept {
  const Timestamp now = clock_.wall();
  while (Registration* const registration = source.registrations.front()) {
    ReaderInstance& instance = *registration->instance;
    unregister_writer(registration, now);
    remove_if_unused(instance);
  }
}

void ReaderCache::set_liveness(ReaderInstance& instance, std::uint8_t liveness) noexcept {
  stop_timer(instance);
  instance.liveness = liveness;
  start_timer(instance);
}

void ReaderCache::end_life(ReaderInstance& instance, std::uint8_t liveness, const Source& source,
                           Timestamp timestamp) noexcept {
  if (instance.liveness == liveness) return;
  deliver_withheld(instance);
  set_liveness(instance, liveness);
  ++news_;

  // An unread sample already shows the new state. Otherwise a sample without data must.
  CachedSample* const newest = instance.samples.back();
  if (newest != nullptr && newest->state == state::not_read) return;
  if (newest != nullptr && !newest->valid) unlink(newest);
  CachedSample* const notice = samples_.take();
  if (notice == nullptr) return;
  *notice = {
      .source_timestamp = timestamp, .publication = source.handle, .publisher = source.publisher};
  link(instance, notice);
}

void ReaderCache::store(ReaderInstance& instance, CachedSample* sample) noexcept {
  CachedSample* const newest = instance.samples.back();
  if (newest != nullptr && !newest->valid) unlink(newest);
  if (!qos_.keeps_all() && reaches(instance.valid_samples, qos_.history.depth)) {
    if (instance.samples.front()->state == state::not_read) ++counts_.replaced;
    unlink(instance.samples.front());
  }
  append(instance, sample);
  if (sample->expires < next_expiry_) {
    next_expiry_ = sample->expires;
    next_deadline_ = std::min(next_deadline_, next_expiry_);
  }
}

void ReaderCache::unlink(CachedSample* sample) noexcept {
  ReaderInstance& instance = *sample->instance;
  instance.samples.erase(sample);
  arrivals_.erase(sample);
  if (instance.samples.empty()) with_samples_.erase(&instance);
  if (sample->valid) {
    --instance.valid_samples;
    --valid_samples_;
  }
  sample->instance = nullptr;
  if (sample->loans == 0) destroy(sample);
}

void ReaderCache::destroy(CachedSample* sample) noexcept {
  sample->body.release();
  if (sample->object != nullptr) {
    if (sample->valid) {
      objects_.give_back(sample->object, sample->payload.body.size());
    } else {
      key_objects_.give_back(sample->object, 0);
    }
    sample->object = nullptr;
  }
  if (sample->extras != nullptr) extras_.give_back(std::exchange(sample->extras, nullptr));
  sample->data = nullptr;
  samples_.give_back(sample);
}

void ReaderCache::remove_if_unused(ReaderInstance& instance) noexcept {
  if (!instance.writers.empty() || !instance.samples.empty()) return;
  stop_timer(instance);
  drop_withheld(instance);
  key_hashes_.erase(&instance);
  instances_.remove(&instance);
  sole_instance_ = nullptr;
}

}  // namespace gannet::core
