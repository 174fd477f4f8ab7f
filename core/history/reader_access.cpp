// read and take.
#include <algorithm>
#include <cstring>

#include "core/history/reader_cache.hpp"

namespace gannet::core {
namespace {

bool selects(const Selection& selection, const ReaderInstance& instance) {
  return (selection.view_states & instance.view) != 0 &&
         (selection.instance_states & instance.liveness) != 0;
}

bool selects(const Selection& selection, const CachedSample& sample) {
  if ((selection.sample_states & sample.state) == 0) return false;
  return selection.query == nullptr || (sample.valid && selection.query->passes(sample.payload));
}

bool selects_any_sample(const Selection& selection, const ReaderInstance& instance) {
  const CachedSample* sample = instance.samples.front();
  while (sample != nullptr && !selects(selection, *sample)) sample = sample->of_instance.next;
  return sample != nullptr;
}

void describe(CachedSample& cached, Sample& sample) {
  const ReaderInstance& instance = *cached.instance;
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

// The object inside `body`, if it can be read where it lies.
const std::byte* object_in(std::span<const std::byte> body, const xtypes::PlainLayout& layout) {
  if (body.size() < layout.body_size) return nullptr;
  if (layout.prefix_size != 0) {
    std::uint32_t length = 0;
    std::memcpy(&length, body.data(), sizeof length);
    if (length < layout.body_size - layout.prefix_size) return nullptr;  // an older version
  }
  const std::byte* const object = body.data() + layout.prefix_size;
  const std::uintptr_t misaligned = layout.object_size % 8 == 0 ? 7 : 3;
  return (reinterpret_cast<std::uintptr_t>(object) & misaligned) == 0 ? object : nullptr;
}

// Ties keep their order by way of the rank, which is set later: std::stable_sort would allocate.
[[gnu::noinline]] void sort_by(const PayloadFilter& query, std::span<Sample> samples) noexcept {
  std::int32_t position = 0;
  for (Sample& sample : samples) sample.info.sample_rank = position++;
  std::ranges::sort(samples, [&](const Sample& left, const Sample& right) {
    const int order = query.compare(left.payload, right.payload);
    return order != 0 ? order < 0 : left.info.sample_rank < right.info.sample_rank;
  });
}

}  // namespace

// `visit` may unlink the sample that it is given, and returns whether to go on.
template <class Visit>
void ReaderCache::for_each_selected(const Selection& selection, Visit visit) {
  if (next_expiry_ != never) drop_expired(clock_.now());

  const auto visit_instance = [&](ReaderInstance& instance) {
    if (!selects(selection, instance)) return true;
    for (CachedSample* sample = instance.samples.front(); sample != nullptr;) {
      CachedSample* const next = SampleList::next(sample);
      if (selects(selection, *sample) && !visit(*sample)) return false;
      sample = next;
    }
    return true;
  };

  if (selection.next_instance) {
    ReaderInstance* least = nullptr;
    for (auto* other = with_samples_.front(); other != nullptr; other = InstanceList::next(other)) {
      if (other->handle > selection.instance &&
          (least == nullptr || other->handle < least->handle) && selects(selection, *other) &&
          selects_any_sample(selection, *other)) {
        least = other;
      }
    }
    if (least != nullptr) visit_instance(*least);
  } else if (selection.instance != 0) {
    if (ReaderInstance* const named = instances_.find(selection.instance)) visit_instance(*named);
  } else if (ordered_) {
    for (CachedSample* sample = arrivals_.front(); sample != nullptr;) {
      CachedSample* const next = ArrivalList::next(sample);
      if (selects(selection, *sample->instance) && selects(selection, *sample) && !visit(*sample)) {
        return;
      }
      sample = next;
    }
  } else {
    for (ReaderInstance* instance = with_samples_.front(); instance != nullptr;) {
      ReaderInstance* const next = InstanceList::next(instance);
      if (!visit_instance(*instance)) return;
      instance = next;
    }
  }
}

void ReaderCache::peek(const Selection& selection,
                       FunctionRef<bool(const CachedSample&)> visit) noexcept {
  for_each_selected(selection, visit);
}

[[gnu::flatten]] void ReaderCache::collect(const Selection& selection,
                                           std::vector<Sample>& samples) {
  const std::size_t first = samples.size();
  if (selection.max_samples == 0) return;
  const bool sorted = selection.query != nullptr && selection.query->ordered();
  try {
    for_each_selected(selection, [&](CachedSample& cached) {
      ReaderInstance& instance = *cached.instance;
      if (cached.data == nullptr && (selection.decode || !cached.valid) && !decode(cached)) {
        ++counts_.malformed;
        unlink(&cached);
        remove_if_unused(instance);
        return true;
      }
      describe(cached, samples.emplace_back());
      return sorted || samples.size() - first < selection.max_samples;
    });
  } catch (...) {
    samples.resize(first);  // nothing has been marked or taken yet
    throw;
  }
  if (sorted) {
    sort_by(*selection.query, std::span(samples).subspan(first));
    samples.resize(first + std::min(samples.size() - first, selection.max_samples));
  }
  finish_batch(selection, std::span(samples).subspan(first));
}

// Backwards, because ranks count what follows a sample in its batch (DDS 2.2.2.5.1.6).
void ReaderCache::finish_batch(const Selection& selection, std::span<Sample> samples) noexcept {
  const std::uint64_t batch = ++batches_;
  for (std::size_t index = samples.size(); index-- > 0;) {
    SampleInfo& info = samples[index].info;
    CachedSample* const cached = samples[index].held;
    ReaderInstance& instance = *cached->instance;
    const std::int32_t generation = info.disposed_generation + info.no_writers_generation;
    if (instance.batch != batch) {
      instance.batch = batch;
      instance.batch_count = 0;
      instance.batch_generation = generation;
    }
    info.sample_rank = instance.batch_count++;
    info.generation_rank = instance.batch_generation - generation;
    info.absolute_generation_rank =
        instance.disposed_generation + instance.no_writers_generation - generation;
    if (info.absolute_generation_rank == 0) instance.view = state::not_new;

    ++cached->loans;
    cached->state = state::read;
    if (selection.take) {
      unlink(cached);
      remove_if_unused(instance);
    }
  }
}

bool ReaderCache::decode(CachedSample& sample) {
  if (!sample.valid) {
    if (sample.object == nullptr) sample.object = key_objects_.take();
    if (keyed_) type_.key_to_sample(sample.instance->key, sample.object);
    sample.data = sample.object;
    return true;
  }
  for (const auto& plain : in_place_) {
    if (!plain || plain->encapsulation != sample.payload.encapsulation) continue;
    const std::byte* const object = object_in(sample.payload.body, plain->layout);
    if (object != nullptr && type_.valid_in_place(object)) {
      sample.data = object;
      return true;
    }
  }
  if (sample.object == nullptr) sample.object = objects_.take();
  if (!type_.deserialize(sample.payload, sample.object)) return false;
  sample.data = sample.object;
  return true;
}

[[gnu::flatten]] void ReaderCache::release(std::span<const Sample> samples) noexcept {
  for (const Sample& sample : samples) {
    if (--sample.held->loans == 0 && sample.held->instance == nullptr) destroy(sample.held);
  }
}

}  // namespace gannet::core
