// The steps that every sample takes through a ReaderCache, and the short ways that are made of
// them. They are here so that a transport's loop can have them inline.
#pragma once

#include <cstring>
#include <utility>

#include "core/history/reader_cache.hpp"

namespace gannet::core {

inline bool ReaderCache::admit_simply(const Source& source, const ChangeHeader& header,
                                      const Body& body) noexcept {
  if (arrivals_.size() != valid_samples_ || !is_simple(source) || !header.is_bare_sample())
      [[unlikely]]
    return false;
  CachedSample* const sample = samples_.take();
  if (sample == nullptr) [[unlikely]]
    return false;
  fill(*sample, source, header, body);
  sample->expires = never;
  append(*sole_instance_, sample);
  return true;
}

inline bool ReaderCache::open(Passage& passage, const Source& source) const noexcept {
  if (!is_simple(source) || sole_instance_->view != state::not_new) [[unlikely]]
    return false;
  passage.sample.payload.dialect = source.dialect;
  SampleInfo& info = passage.sample.info;
  info.instance = sole_instance_->handle;
  info.publication = source.handle;
  info.disposed_generation = sole_instance_->disposed_generation;
  info.no_writers_generation = sole_instance_->no_writers_generation;
  info.sample_state = state::not_read;
  info.view_state = state::not_new;
  info.instance_state = state::alive;
  info.valid = true;
  return true;
}

inline bool ReaderCache::pass(Passage& passage, const ChangeHeader& header, const Body& body,
                              bool decodes) noexcept {
  if (!header.is_bare_sample()) [[unlikely]]
    return false;
  Sample& sample = passage.sample;
  sample.payload.body = {body.data, header.size};
  sample.payload.encapsulation = header.encapsulation;
  sample.info.source_timestamp = header.source_timestamp;
  sample.info.sequence = header.sequence;
  passage.owner = body.owner;
  passage.ticket = body.ticket;
  sample.data = decodes ? find_in_place(sample.payload) : nullptr;
  if (decodes && sample.data == nullptr && !decode(passage)) [[unlikely]]
    return false;
  ++counts_.samples;
  counts_.bytes += sample.payload.body.size();
  return true;
}

inline void ReaderCache::vacate(Passage& passage) noexcept {
  Body{.owner = passage.owner, .ticket = passage.ticket}.release();
  if (passage.object != nullptr)
    objects_.give_back(std::exchange(passage.object, nullptr), passage.sample.payload.body.size());
}

inline bool ReaderCache::is_simple(const Source& source) const noexcept {
  const ReaderInstance* const instance = sole_instance_;
  return instance != nullptr && valid_samples_ < simple_depth_ &&
         instance->liveness == state::alive && !instance->writers.empty() &&
         instance->writers.front()->source == &source && source.lifespan == forever;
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
  if (!plain || plain->encapsulation != payload.encapsulation) [[unlikely]]
    return nullptr;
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
  if (!layout.needs_check) [[likely]]
    return object;
  return type_.valid_in_place(object) ? object : nullptr;
}

}  // namespace gannet::core
