// How a sample enters and leaves a ReaderCache's lists. Every sample does both, so they are inline
// in each part of the cache.
#pragma once

#include <utility>

#include "core/history/reader_cache.hpp"

namespace gannet::core {

inline void ReaderCache::link(ReaderInstance& instance, CachedSample* sample) noexcept {
  sample->instance = &instance;
  sample->state = state::not_read;
  sample->disposed_generation = instance.disposed_generation;
  sample->no_writers_generation = instance.no_writers_generation;
  instance.samples.push_back(sample);
  if (instance.samples.size() == 1) {
    with_samples_.push_back(&instance);
    if (order_) update_order(instance);
  }
  if (ordered_) arrivals_.push_back(sample);
  news_ = true;
}

inline void ReaderCache::destroy(CachedSample* sample) noexcept {
  sample->body.release();
  const bool in_place = sample->data != nullptr && sample->object == nullptr;
  if (sample->valid && !in_place) objects_.forget(sample->payload.body.size());
  if (sample->object != nullptr) {
    (sample->valid ? objects_ : key_objects_)
        .give_back(std::exchange(sample->object, nullptr), sample->payload.body.size());
  }
  if (sample->extras != nullptr) extras_.give_back(std::exchange(sample->extras, nullptr));
  samples_.give_back(sample);
}

inline void ReaderCache::unlink(CachedSample* sample) noexcept {
  ReaderInstance& instance = *std::exchange(sample->instance, nullptr);
  instance.samples.erase(sample);
  if (instance.samples.empty()) {
    with_samples_.erase(&instance);
    if (order_) update_order(instance);
  }
  if (ordered_) arrivals_.erase(sample);
  if (sample->expiry.due != never) [[unlikely]]
    expiry_.set(sample, never);
  if (sample->valid) {
    --instance.valid_samples;
    --valid_samples_;
  }
  if (sample->loans == 0) destroy(sample);
}

// There is room for it.
inline void ReaderCache::store(ReaderInstance& instance, CachedSample* sample,
                               Instant expires) noexcept {
  if (instance.samples.size() != instance.valid_samples) [[unlikely]]
    unlink(instance.samples.back());
  if (instance.valid_samples >= depth_) {
    if (instance.samples.front()->state == state::not_read) ++counts_.replaced;
    unlink(instance.samples.front());
  }
  link(instance, sample);
  ++instance.valid_samples;
  ++valid_samples_;
  ++counts_.samples;
  counts_.bytes += sample->payload.body.size();
  if (expires != never) [[unlikely]]
    expiry_.set(sample, expires);
}

inline Admission ReaderCache::room_in(const ReaderInstance& instance) const noexcept {
  if (instance.valid_samples >= depth_) return Admission::done;
  if (reaches(instance.valid_samples, qos_.limits.max_samples_per_instance)) {
    return Admission::per_instance_limit;
  }
  return reaches(valid_samples_, qos_.limits.max_samples) ? Admission::samples_limit
                                                          : Admission::done;
}

}  // namespace gannet::core
