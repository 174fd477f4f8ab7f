// The steps that every sample takes through a ReaderCache, and the short ways that are made of
// them. They are here so that a transport's loop can have them inline.
#pragma once

#include <cstring>
#include <new>

#include "core/history/reader_cache.hpp"

namespace gannet::core {

inline bool ReaderCache::admit_simply(const Source& source, const ChangeHeader& header,
                                      const Body& body) noexcept {
  if (arrivals_.size() != valid_samples_ || !is_simple(source, header)) [[unlikely]]
    return false;
  CachedSample* const sample = samples_.take();
  if (sample == nullptr) [[unlikely]]
    return false;
  fill(*sample, source, header, body);
  sample->expires = never;
  append(*sole_instance_, sample);
  return true;
}

inline bool ReaderCache::pass_through(const Source& source, const ChangeHeader& header,
                                      const Body& body, bool decoded, Sample& sample) noexcept {
  if (!is_simple(source, header)) [[unlikely]]
    return false;
  CachedSample* const cached = samples_.take();
  if (cached == nullptr) [[unlikely]]
    return false;
  fill(*cached, source, header, body);
  if (decoded) {
    cached->data = find_in_place(cached->payload);
    if (cached->data == nullptr && !decode_or_drop(cached)) [[unlikely]]
      return false;
  }
  ReaderInstance& instance = *sole_instance_;
  cached->state = state::not_read;
  cached->disposed_generation = instance.disposed_generation;
  cached->no_writers_generation = instance.no_writers_generation;
  cached->loans = 1;
  describe(instance, *cached, sample);
  instance.view = state::not_new;
  ++counts_.samples;
  counts_.bytes += header.size;
  return true;
}

inline bool ReaderCache::is_simple(const Source& source,
                                   const ChangeHeader& header) const noexcept {
  const ReaderInstance* const instance = sole_instance_;
  return instance != nullptr && valid_samples_ < simple_depth_ &&
         instance->liveness == state::alive && !instance->writers.empty() &&
         instance->writers.front()->source == &source && source.lifespan == forever &&
         header.kind == ChangeKind::alive && !header.key_only && header.extras == nullptr;
}

// Field by field, here and on the way out: copying a fresh structure whole stalls on its stores.
inline void ReaderCache::fill(CachedSample& sample, const Source& source,
                              const ChangeHeader& header, const Body& body) noexcept {
  sample.body.owner = body.owner;
  sample.body.ticket = body.ticket;
  sample.payload.body = {body.data, header.size};
  sample.payload.encapsulation = header.encapsulation;
  sample.payload.dialect = source.dialect;
  sample.source_timestamp = header.source_timestamp;
  sample.sequence = header.sequence;
  sample.publication = source.handle;
  sample.publisher = source.publisher;
  sample.valid = true;
}

inline void ReaderCache::append(ReaderInstance& instance, CachedSample* sample) noexcept {
  link(instance, sample);
  ++instance.valid_samples;
  ++valid_samples_;
  ++news_;
  ++counts_.samples;
  counts_.bytes += sample->payload.body.size();
}

inline void ReaderCache::link(ReaderInstance& instance, CachedSample* sample) noexcept {
  sample->instance = &instance;
  sample->state = state::not_read;
  sample->disposed_generation = instance.disposed_generation;
  sample->no_writers_generation = instance.no_writers_generation;
  if (instance.samples.empty()) with_samples_.push_back(&instance);
  instance.samples.push_back(sample);
  arrivals_.push_back(sample);
}

inline void ReaderCache::describe(const ReaderInstance& instance, CachedSample& cached,
                                  Sample& sample) noexcept {
  sample.data = cached.data;
  sample.payload.body = {cached.payload.body.data(), cached.payload.body.size()};
  sample.payload.encapsulation = cached.payload.encapsulation;
  sample.payload.dialect = cached.payload.dialect;
  sample.extras = cached.extras;
  sample.held = &cached;
  SampleInfo& info = sample.info;
  info.source_timestamp = cached.source_timestamp;
  info.instance = instance.handle;
  info.publication = cached.publication;
  info.sequence = cached.sequence;
  info.disposed_generation = cached.disposed_generation;
  info.no_writers_generation = cached.no_writers_generation;
  info.sample_state = cached.state;
  info.view_state = instance.view;
  info.instance_state = instance.liveness;
  info.valid = cached.valid;
}

// The object inside the payload, if it can be read where it lies.
inline const void* ReaderCache::find_in_place(const xtypes::Payload& payload) const noexcept {
  const auto& plain = in_place_[payload.encapsulation > xtypes::Encapsulation::xml ? 1 : 0];
  if (!plain || plain->encapsulation != payload.encapsulation) return nullptr;
  const xtypes::PlainLayout& layout = plain->layout;
  if (payload.body.size() < layout.body_size) return nullptr;
  if (layout.prefix_size != 0) {
    std::uint32_t length = 0;
    std::memcpy(&length, payload.body.data(), sizeof length);
    if (length < layout.body_size - layout.prefix_size) return nullptr;  // an older version
  }
  const std::byte* const object = payload.body.data() + layout.prefix_size;
  const std::uintptr_t misaligned = layout.object_size % 8 == 0 ? 7 : 3;
  const bool aligned = (reinterpret_cast<std::uintptr_t>(object) & misaligned) == 0;
  return aligned && type_.valid_in_place(object) ? object : nullptr;
}

}  // namespace gannet::core
