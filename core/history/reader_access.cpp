// read and take.
#include <algorithm>

#include "core/history/reader_steps.hpp"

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
  if (!take_all(selection, samples)) collect_selected(selection, samples);
}

// The short way, for taking all that there is when that is one generation of one instance. If
// false, it has taken nothing.
inline bool ReaderCache::take_all(const Selection& selection, std::vector<Sample>& samples) {
  const std::size_t count = arrivals_.size();
  if (with_samples_.size() != 1 || !selection.takes_any() || selection.max_samples < count ||
      next_expiry_ != never || samples.capacity() - samples.size() < count) [[unlikely]] {
    return false;
  }
  ReaderInstance& instance = *with_samples_.front();
  CachedSample* const oldest = instance.samples.front();
  if (instance.writers.empty() || oldest->disposed_generation != instance.disposed_generation ||
      oldest->no_writers_generation != instance.no_writers_generation) [[unlikely]] {
    return false;
  }
  for (CachedSample* cached = oldest; cached != nullptr; cached = SampleList::next(cached)) {
    if (cached->data == nullptr && (selection.decode || !cached->valid) && !decode(*cached))
        [[unlikely]]
      return false;
  }
  auto rank = static_cast<std::int32_t>(count);
  for (CachedSample* cached = oldest; cached != nullptr; cached = SampleList::next(cached)) {
    Sample& sample = samples.emplace_back();
    describe(instance, *cached, sample);
    sample.info.sample_rank = --rank;
    ++cached->loans;
    cached->instance = nullptr;
  }
  instance.view = state::not_new;
  instance.valid_samples = valid_samples_ = 0;
  instance.samples.forget_all();
  arrivals_.forget_all();
  with_samples_.forget_all();
  return true;
}

[[gnu::flatten]] void ReaderCache::collect_selected(const Selection& selection,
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
      describe(instance, cached, samples.emplace_back());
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
    auto* const cached = static_cast<CachedSample*>(samples[index].held);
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
    if (sample.object == nullptr) sample.object = key_objects_.take(0);
    if (keyed_) type_.key_to_sample(sample.instance->key, sample.object);
    sample.data = sample.object;
    return true;
  }
  sample.data = find_in_place(sample.payload);
  if (sample.data != nullptr) return true;
  if (sample.object == nullptr) sample.object = objects_.take(sample.payload.body.size());
  if (!type_.deserialize(sample.payload, sample.object)) return false;
  sample.data = sample.object;
  return true;
}

bool ReaderCache::decode(Passage& passage) noexcept {
  const xtypes::Payload& payload = passage.sample.payload;
  try {
    passage.object = objects_.take(payload.body.size());
    passage.sample.data = passage.object;
    if (type_.deserialize(payload, passage.object)) return true;
  } catch (const std::bad_alloc&) {
    passage.sample.data = nullptr;
  }
  passage.owner = nullptr;  // the body is still the caller's
  vacate(passage);
  return false;
}

[[gnu::flatten]] void ReaderCache::release(std::span<const Sample> samples) noexcept {
  for (const Sample& sample : samples) {
    auto* const cached = static_cast<CachedSample*>(sample.held);
    if (--cached->loans == 0 && cached->instance == nullptr) destroy(cached);
  }
}

}  // namespace gannet::core
