// What the model's application sees: read, take and the statuses.
#include <algorithm>
#include <tuple>

#include "tests/dds/model/reader_model.hpp"

namespace model {

const ReaderModel::Sample& ReaderModel::sample_at(const Place& place) const {
  return instances_.at(place.key).samples.at(place.index);
}

// Instance by instance, and the oldest first.
std::vector<ReaderModel::Place> ReaderModel::candidates(const Selection& selection) const {
  std::vector<Place> places;
  for (const auto& [key, instance] : instances_) {
    if ((selection.instances == Selection::Instances::one && key != selection.key) ||
        (selection.query == Query::key_below && key >= selection.bound) ||
        (selection.view_states & (instance.viewed ? state::not_new_view : state::new_view)) == 0 ||
        (selection.instance_states & instance.state) == 0) {
      continue;
    }
    const bool names_value = selection.query != Query::none && selection.query != Query::key_below;
    for (std::size_t index = 0; index < instance.samples.size(); ++index) {
      const Sample& sample = instance.samples[index];
      if ((selection.sample_states & (sample.read ? state::read : state::not_read)) != 0 &&
          (!names_value || (sample.valid && sample.value < selection.bound))) {
        places.push_back({key, index});
      }
    }
  }
  return places;
}

// The order of a result (2.2.2.5.3.8). It follows `seen` as far as DDS leaves it open.
std::vector<ReaderModel::Place> ReaderModel::arrange(std::vector<Place> places,
                                                     const Selection& selection,
                                                     const Samples& seen) const {
  const auto sort_by = [&](auto rank) {
    std::ranges::sort(places, {}, [&](const Place& place) {
      return std::tuple(rank(place), place.key, place.index);
    });
  };
  if (selection.query == Query::descending) {
    sort_by([&](const Place& place) { return -sample_at(place).value; });
  } else if (!policies_->ordered) {
    sort_by([&](const Place& place) {
      return std::ranges::find(seen, place.key, &Shown::key) - seen.begin();
    });
  } else {
    // Samples come as they arrived, and one without data anywhere after the rest of its instance.
    sort_by([&](const Place& place) {
      return sample_at(place).valid ? sample_at(place).position : INT32_MAX;
    });
    for (std::size_t index = 0; index < std::min(seen.size(), places.size()); ++index) {
      const auto here = places.begin() + static_cast<std::ptrdiff_t>(index);
      const auto next = std::ranges::find(here, places.end(), seen[index].key, &Place::key);
      if (next != places.end() && !sample_at(*next).valid) std::rotate(here, next, next + 1);
    }
  }
  if (std::ssize(places) > selection.max_samples) {
    places.erase(places.begin() + selection.max_samples, places.end());
  }
  return places;
}

// SampleInfo (2.2.2.5.1).
Samples ReaderModel::describe(const std::vector<Place>& places) const {
  const auto generation = [](const auto& counts) {
    return counts.disposed_generation + counts.no_writers_generation;
  };
  Samples shown;
  for (auto place = places.begin(); place != places.end(); ++place) {
    const Instance& instance = instances_.at(place->key);
    const Sample& sample = sample_at(*place);
    const auto last = std::ranges::find(places.rbegin(), places.rend(), place->key, &Place::key);
    shown.push_back(
        {.key = place->key,
         .valid = sample.valid,
         .value = sample.value,
         .writer = sample.writer,
         .timestamp = sample.timestamp == unspecified ? unspecified : sample.timestamp / tick,
         .sample_state = sample.read ? state::read : state::not_read,
         .view_state = instance.viewed ? state::not_new_view : state::new_view,
         .instance_state = instance.state,
         .disposed_generation = sample.disposed_generation,
         .no_writers_generation = sample.no_writers_generation,
         .sample_rank =
             static_cast<int>(std::ranges::count(place + 1, places.end(), place->key, &Place::key)),
         .generation_rank = generation(sample_at(*last)) - generation(sample),
         .absolute_generation_rank = generation(instance) - generation(sample)});
  }
  return shown;
}

Samples ReaderModel::access(const Selection& selection, const Samples& seen) {
  std::vector<Place> places = arrange(candidates(selection), selection, seen);
  Samples shown = describe(places);
  for (std::size_t index = 0; index < shown.size(); ++index) {
    Instance& instance = instances_.at(places[index].key);
    instance.samples.at(places[index].index).read = true;
    instance.end_unseen = false;
    if (shown[index].absolute_generation_rank == 0) instance.viewed = true;
    if (index >= seen.size()) continue;
    if (shown[index].writer == unspecified) shown[index].writer = seen[index].writer;
    if (shown[index].timestamp == unspecified) shown[index].timestamp = seen[index].timestamp;
  }
  if (selection.take) {
    std::ranges::sort(places, std::greater(), &Place::index);
    for (const Place& place : places) {
      std::vector<Sample>& samples = instances_.at(place.key).samples;
      samples.erase(samples.begin() + static_cast<std::ptrdiff_t>(place.index));
    }
    forget_unused();
  }
  return shown;
}

Statuses ReaderModel::statuses(const Statuses& seen) const {
  Statuses shown = counts_;
  for (const auto& [writer, source] : sources_) {
    ++shown.matched;
    ++(source.alive ? shown.alive : shown.not_alive);
  }
  shown.lost = std::clamp(seen.lost, counts_.lost, most_lost_);
  return shown;
}

Statuses only(unsigned mask, Statuses statuses) {
  if ((mask & status::matched) == 0) statuses.matched = statuses.ever_matched = 0;
  if ((mask & status::liveliness) == 0) statuses.alive = statuses.not_alive = 0;
  if ((mask & status::deadline) == 0) statuses.deadlines_missed = 0;
  if ((mask & status::lost) == 0) statuses.lost = 0;
  if ((mask & status::incompatible) == 0) statuses.incompatible = 0;
  if ((mask & status::rejected) == 0) {
    statuses.rejected = 0;
    statuses.last_limit = Limit::none;
  }
  return statuses;
}

}  // namespace model
