// read and take.
#include <algorithm>
#include <new>

#include "core/history/reader_lists.hpp"

namespace gannet::core {
namespace {

CachedSample& cached_of(const Sample& sample) { return *static_cast<CachedSample*>(sample.held); }

bool selects_instance(const Selection& selection, const ReaderInstance& instance) {
  return (selection.view_states & instance.view) != 0 &&
         (selection.instance_states & instance.liveness) != 0;
}

// Field by field: copying a fresh structure whole stalls on its stores.
void describe(const ReaderInstance& instance, CachedSample& cached, Sample& sample) noexcept {
  sample.data = cached.data;
  sample.payload.body = {cached.payload.body.data(), cached.payload.body.size()};
  // No view reads XML, whereas an empty XCDR body can be a whole sample.
  sample.payload.encapsulation =
      cached.valid ? cached.payload.encapsulation : xtypes::Encapsulation::xml;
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

}  // namespace

bool ReaderCache::selects(const Selection& selection, const CachedSample& sample) {
  if ((selection.sample_states & sample.state) == 0) return false;
  if (selection.query == nullptr) [[likely]]
    return true;
  return (sample.valid || selection.query->names_only_keys()) &&
         selection.query->passes(queried_payload(sample, queried_[0]));
}

// To a query, a notice is a sample with its key members set.
xtypes::Payload ReaderCache::queried_payload(const CachedSample& sample,
                                             std::vector<std::byte>& scratch) {
  if (sample.valid) return sample.payload;
  constexpr auto representation = xtypes::Representation::xcdr2;
  const auto give_back = [&](void* object) { key_objects_.give_back(object, 0); };
  const std::unique_ptr<void, decltype(give_back)> object(key_objects_.take(0), give_back);
  if (keyed_) type_.key_to_sample(sample.instance->key, object.get());
  scratch.resize(type_.size_bound(object.get(), representation));
  const std::size_t size = type_.serialize(object.get(), representation, scratch).value_or(0);
  return {{scratch.data(), size}, type_.encapsulation(representation)};
}

ReaderInstance* ReaderCache::next_selected(const Selection& selection) {
  if (!order_) {
    std::pmr::set<InstanceHandle> order(&order_memory_);
    for (auto* each = with_samples_.front(); each != nullptr; each = InstanceList::next(each)) {
      order.insert(each->handle);
    }
    order_.emplace(std::move(order));
  }
  for (auto place = order_->upper_bound(selection.instance); place != order_->end(); ++place) {
    ReaderInstance* const instance = instances_.find(*place);
    if (!selects_instance(selection, *instance)) continue;
    for (auto* each = instance->samples.front(); each != nullptr; each = SampleList::next(each)) {
      if (selects(selection, *each)) return instance;
    }
  }
  return nullptr;
}

// `visit` may discard the sample that it is given, and returns whether to go on.
template <class Visit>
void ReaderCache::for_each_selected(const Selection& selection, Visit visit) {
  const bool one_instance = selection.next_instance || selection.instance != 0;
  if (ordered_ && !one_instance) [[unlikely]] {
    for (CachedSample* next = arrivals_.front(); next != nullptr;) {
      CachedSample& sample = *std::exchange(next, ArrivalList::next(next));
      const bool selected =
          selects_instance(selection, *sample.instance) && selects(selection, sample);
      if (selected && !visit(sample)) return;
    }
    return;
  }
  ReaderInstance* upcoming = !one_instance             ? with_samples_.front()
                             : selection.next_instance ? next_selected(selection)
                                                       : instances_.find(selection.instance);
  while (upcoming != nullptr) {
    const ReaderInstance& instance =
        *std::exchange(upcoming, one_instance ? nullptr : InstanceList::next(upcoming));
    if (!selects_instance(selection, instance)) continue;
    for (CachedSample* next = instance.samples.front(); next != nullptr;) {
      CachedSample& sample = *std::exchange(next, SampleList::next(next));
      if (selects(selection, sample) && !visit(sample)) return;
    }
  }
}

void ReaderCache::peek(const Selection& selection,
                       FunctionRef<bool(const CachedSample&)> visit) noexcept {
  try {
    for_each_selected(selection, visit);
  } catch (const std::bad_alloc&) {
    return;  // a read with this selection reports it
  }
}

// If it throws, nothing has been marked or taken.
[[gnu::flatten]] void ReaderCache::collect(const Selection& selection,
                                           std::vector<Sample>& samples) {
  samples.clear();
  if (selection.max_samples == 0) return;
  const bool sorted = selection.query != nullptr && selection.query->ordered();
  for_each_selected(selection, [&](CachedSample& cached) {
    if (cached.data == nullptr && (selection.decode || !cached.valid) && !decode(cached)) {
      ++counts_.malformed;  // its writer has changed it in shared memory since it was checked
      discard(&cached);
      return true;
    }
    describe(*cached.instance, cached, samples.emplace_back());
    return sorted || samples.size() < selection.max_samples;
  });
  if (sorted) [[unlikely]] {
    sort_by(*selection.query, samples);
    samples.resize(std::min(samples.size(), selection.max_samples));
  }
  finish_batch(selection, samples);
}

// Ties keep their order by way of the rank, which is set later: std::stable_sort would allocate.
void ReaderCache::sort_by(const PayloadFilter& query, std::span<Sample> samples) {
  std::int32_t position = 0;
  for (Sample& sample : samples) sample.info.sample_rank = position++;
  std::ranges::sort(samples, [&](const Sample& left, const Sample& right) {
    const int order = query.compare(queried_payload(cached_of(left), queried_[0]),
                                    queried_payload(cached_of(right), queried_[1]));
    return order != 0 ? order < 0 : left.info.sample_rank < right.info.sample_rank;
  });
}

// Backwards, because ranks count what follows a sample in its batch (DDS 2.2.2.5.1.6).
void ReaderCache::finish_batch(const Selection& selection, std::span<Sample> samples) noexcept {
  const std::uint64_t batch = ++batches_;
  for (std::size_t index = samples.size(); index-- > 0;) {
    SampleInfo& info = samples[index].info;
    CachedSample* const cached = &cached_of(samples[index]);
    ReaderInstance& instance = *cached->instance;
    const std::int32_t generation = info.disposed_generation + info.no_writers_generation;
    if (instance.batch != batch) {
      instance.batch = batch;
      instance.batch_count = 0;
      instance.batch_generation = generation;
      instance.end_unseen = false;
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
  if (sample.object == nullptr) {
    sample.object = (sample.valid ? objects_ : key_objects_).take(sample.payload.body.size());
  }
  if (sample.valid && !type_.deserialize(sample.payload, sample.object)) return false;
  if (!sample.valid && keyed_) type_.key_to_sample(sample.instance->key, sample.object);
  sample.data = sample.object;
  return true;
}

[[gnu::flatten]] void ReaderCache::release(std::span<const Sample> samples) noexcept {
  for (const Sample& sample : samples) {
    CachedSample* const cached = &cached_of(sample);
    if (--cached->loans == 0 && cached->instance == nullptr) destroy(cached);
  }
}

}  // namespace gannet::core
