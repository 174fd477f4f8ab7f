// The cache's records: their beginning and end.
#include <new>

#include "core/history/reader_lists.hpp"

namespace gannet::core {

ReaderCache::ReaderCache(const xtypes::TypeSupport& type, const Qos& qos, const Clock& clock,
                         std::size_t instance_limit)
    : type_(type),
      qos_(qos),
      clock_(clock),
      instance_limit_(qos.limits.max_instances != unlimited
                          ? static_cast<std::size_t>(qos.limits.max_instances)
                          : instance_limit),
      depth_(qos.keeps_all() ? SIZE_MAX : static_cast<std::size_t>(qos.history.depth)),
      keyed_(type.keyed()),
      ordered_(qos.presentation.ordered && qos.presentation.scope != AccessScope::instance),
      arbitrates_(qos.ownership == Ownership::exclusive ||
                  qos.destination_order == DestinationOrder::by_source),
      objects_(type),
      key_objects_(type) {
  for (const auto kind : {xtypes::Representation::xcdr1, xtypes::Representation::xcdr2}) {
    if (const auto layout = type.plain_layout(kind)) {
      const std::uint8_t misaligned = layout->object_size % 8 == 0 ? 7 : 3;
      in_place_[static_cast<std::size_t>(kind) / 2] = {type.encapsulation(kind), misaligned,
                                                       *layout};
    }
  }
}

ReaderCache::~ReaderCache() { clear(); }

void ReaderCache::reserve(std::size_t samples, std::size_t size) {
  if (!samples_.reserve(samples) || !expiry_.reserve(samples)) throw std::bad_alloc();
  if (!in_place_[0] && !in_place_[1]) objects_.reserve(samples, size);
}

void ReaderCache::limit_memory(MemoryLimit& limit) noexcept {
  memory_ = &limit;
  samples_.limit_step(limit.step() / sample_bytes);
  instances_.limit_step(limit.step() / instance_bytes);
  registrations_.limit_step(limit.step() / ObjectPool<Registration>::record_bytes);
  extras_.limit_step(limit.step() / ObjectPool<ChangeExtras>::record_bytes);
}

// A notice is never refused, so each instance counts as having one, with its key decoded.
std::size_t ReaderCache::footprint() const noexcept {
  const std::size_t samples = std::max(samples_.created(), valid_samples_ + instances_.size());
  return samples * sample_bytes + objects_.bytes() + instances_.records() * instance_bytes +
         2 * instances_.key_bytes() +
         registrations_.created() * ObjectPool<Registration>::record_bytes +
         extras_.created() * ObjectPool<ChangeExtras>::record_bytes;
}

void ReaderCache::trim() noexcept {
  samples_.trim();
  instances_.trim();
  registrations_.trim();
  extras_.trim();
  objects_.trim();
  key_objects_.trim();
}

void ReaderCache::clear() noexcept {
  instances_.for_each([&](ReaderInstance& instance) { drop_withheld(instance); });
  while (!empty()) unlink(with_samples_.front()->samples.front());
}

ReaderInstance* ReaderCache::add_instance(std::span<const std::byte> key,
                                          InstanceHandle handle) noexcept {
  if (!timers_.reserve(instances_.size() + 1)) return nullptr;
  if (memory_ != nullptr && instances_.size() != 0 &&
      !memory_->permits(instance_bytes + sample_bytes + 2 * key.size(), memory_->headroom(0))) {
    return nullptr;
  }
  ReaderInstance* const instance = instances_.add(key, handle);
  if (instance == nullptr) return nullptr;
  if (keyed_) instance->key_hash = type_.key_hash(key);
  key_hashes_.insert(instance, hash_bytes(instance->key_hash));
  return instance;
}

void ReaderCache::remove(ReaderInstance& instance) noexcept {
  drop_withheld(instance);
  timers_.set(&instance, never);
  key_hashes_.erase(&instance);
  instances_.remove(&instance);
}

// For a sample that goes without the application's doing. It may have been the one to show the end
// of its instance.
void ReaderCache::discard(CachedSample* sample) noexcept {
  ReaderInstance& instance = *sample->instance;
  unlink(sample);
  if (instance.end_unseen) show_end(instance);
  remove_if_unused(instance);
}

// An unread sample already shows the new state. Otherwise a notice must.
void ReaderCache::show_end(ReaderInstance& instance) noexcept {
  CachedSample* const newest = instance.samples.back();
  if (newest != nullptr && newest->state == state::not_read) return;
  if (newest != nullptr && !newest->valid) unlink(newest);
  CachedSample* const notice = samples_.take();
  if (notice == nullptr) return;
  *notice = {.source_timestamp = instance.end.timestamp,
             .publication = instance.end.publication,
             .publisher = instance.end.publisher};
  link(instance, notice);
}

void ReaderCache::update_order(const ReaderInstance& instance) noexcept {
  try {
    if (instance.samples.empty()) {
      order_->erase(instance.handle);
    } else {
      order_->insert(instance.handle);
    }
  } catch (const std::bad_alloc&) {
    order_.reset();  // the next selection that needs it makes it again, or fails
  }
}

}  // namespace gannet::core
