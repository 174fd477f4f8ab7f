// Whether several samples would fit the cache together.
#include "core/history/reader_cache.hpp"

namespace gannet::core {

bool ReaderCache::has_room_for_any(std::size_t samples) const noexcept {
  return qos_.limits.max_samples == unlimited &&
         qos_.limits.max_samples_per_instance == unlimited &&
         instances_.size() + samples <= instance_limit_;
}

// A sample counts even if ownership, order or time would keep it out: those may change meanwhile.
void ReaderCache::Trial::add(Source& source, const ChangeHeader& header, const Body& body) {
  const Arrival arrival{
      source, header, body, {{body.data, header.size}, header.encapsulation, source.dialect}};
  if (header.kind != ChangeKind::alive || header.key_only ||
      !cache_.type_.is_valid(arrival.payload) ||
      (cache_.filter_ != nullptr && !cache_.filter_->passes(arrival.payload)) ||
      (cache_.keyed_ && !cache_.extract_key(arrival))) {
    return;
  }
  const ReaderInstance* const instance = cache_.instances_.find(cache_.key_);
  const auto [place, added] =
      samples_of_.try_emplace(cache_.key_, instance != nullptr ? instance->valid_samples : 0);
  if (added && instance == nullptr &&
      cache_.instances_.size() + new_instances_++ >= cache_.instance_limit_) {
    result_ = Admission::instances_limit;
  }
  if (place->second >= cache_.depth_ || result_ == Admission::instances_limit) return;
  if (reaches(place->second++, cache_.qos_.limits.max_samples_per_instance) ||
      reaches(cache_.valid_samples_ + new_samples_++, cache_.qos_.limits.max_samples)) {
    result_ = Admission::samples_limit;
  }
}

}  // namespace gannet::core
