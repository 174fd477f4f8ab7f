// A reader's part in coherent sets and in its subscriber's order.
#include <algorithm>

#include "core/history/arbitration.hpp"
#include "engine/reader/local_reader.hpp"
#include "engine/reader/subscriber_group.hpp"

namespace gannet::engine {

bool LocalReader::stage(Match& match, const core::ChangeHeader& header,
                        const core::Body& body) noexcept {
  if (match.stage.is_completed_by(header) && !make_room_for_set(match)) return false;
  if (match.stage.needs_room_for(header) && !make_stage_room(match)) return false;
  // The time that a sample spends here says nothing of its writer's clock.
  if (auto& lag = match.source.clock_lag;
      lag && match.source.lifespan != core::forever && header.kind == core::ChangeKind::alive) {
    lag->correct(instant_of(core::end_of_life(header.source_timestamp, match.source.lifespan)),
                 cache_.now(), match.source.lifespan);
  }
  match.stage.add(header, body, [&](core::SequenceNumber set, bool whole) {
    if (coherent_in_group_) subscriber_->part_ended(match.source, set, whole);
  });
  release_stage(match);
  return true;
}

// False if the change should wait for whole sets to leave. Otherwise the largest open set gives
// way, so that a writer that never ends one cannot keep the others out.
bool LocalReader::make_stage_room(Match& match) noexcept {
  if (stage_room_.is_left()) return true;
  if (match.stage.has_ended_sets()) return false;
  Match* largest = &match;
  for (const auto& [guid, other] : matches_) {
    if (other->stage.stalled()) return false;
    if (other->stage.open_changes() > largest->stage.open_changes()) largest = other.get();
  }
  counts_.dropped_over_limit += std::max<std::size_t>(largest->stage.open_changes(), 1);
  runtime()->limit_log.note(core::Limit::coherent_changes, largest->source.guid);
  largest->stage.abandon_set();
  release_stage(*largest);
  return true;
}

// False if the end of the open set should wait until all of it fits. One that is too large even for
// a reader without samples goes in whole. Any other that does not fit is lost whole.
bool LocalReader::make_room_for_set(Match& match) noexcept {
  if (cache_.has_room_for_any(stage_room_.in_use())) return true;
  core::Admission admission = core::Admission::instances_limit;
  try {
    admission = try_set(match);
  } catch (const std::bad_alloc&) {
    runtime()->limit_log.note(core::Limit::memory);
  }
  if (admission == core::Admission::done) return true;
  const std::size_t valid_samples = cache_.size();
  if (holds_back_ && valid_samples != 0) return false;
  if (holds_back_ && admission != core::Admission::instances_limit) return true;
  counts_.dropped_over_limit += match.stage.open_changes();
  match.stage.abandon_set();
  return true;
}

// Together with what waits for the other parts of a publisher's set.
core::Admission LocalReader::try_set(Match& match) {
  core::ReaderCache::Trial trial(cache_);
  Match* owner = nullptr;
  const auto add = [&](const core::ChangeHeader& header, const core::Body& body) {
    trial.add(owner->source, header, body);
  };
  for (const auto& [guid, each] : matches_) (owner = each.get())->stage.for_each_ended(add);
  for (const auto& each : departed_) (owner = each.get())->stage.for_each_ended(add);
  (owner = &match)->stage.for_each_open(add);
  return trial.result();
}

void LocalReader::release_stage(Match& match) noexcept {
  const std::size_t discarded = match.stage.release(
      [&](core::SequenceNumber set) {
        return coherent_in_group_ ? subscriber_->judge(match.source, set)
                                  : core::CoherentStage::Verdict::deliver;
      },
      [&](const core::ChangeHeader& header, const core::Body& body) {
        const auto lag = match.source.clock_lag;
        const bool admitted = admit(match, header, body);
        match.source.clock_lag = lag;
        if (admitted) last_released_ = match.source.guid;
        return admitted;
      });
  if (discarded != 0) report_lost(discarded);
  advance_group(match, 0);
}

void LocalReader::release_stages() noexcept {
  for (const auto& match : departed_) {
    if (match->presence != Match::Presence::withdrawn) release_stage(*match);
  }
  // The writer that last got room comes last, so that it cannot starve the others.
  auto place = matches_.upper_bound(last_released_);
  for (std::size_t left = matches_.size(); left != 0; --left) {
    if (place == matches_.end()) place = matches_.begin();
    release_stage(*place++->second);
  }
}

// Nothing more will come from the writer, so a set that it has left open is lost whole.
void LocalReader::end_stage(Match& match) noexcept {
  match.stage.cut_off([&](core::SequenceNumber set, bool whole) {
    if (coherent_in_group_) subscriber_->part_ended(match.source, set, whole);
  });
  if (coherent_in_group_ && match.cut_off) subscriber_->source_cut_off(match.source);
  release_stage(match);
}

void LocalReader::advance_group(Match& match, core::SequenceNumber group_sequence) noexcept {
  match.group_received = std::max(match.group_received, group_sequence);
  if (!ordered_in_group_ || !match.stage.empty() || match.group_reported == match.group_received) {
    return;
  }
  match.group_reported = match.group_received;
  subscriber_->advance(match.source, match.group_reported);
}

void LocalReader::follow_group_progress(Budget& budget) noexcept {
  for (Match* const match : local_.matches()) {
    const core::SequenceNumber progress = match->link->group_progress();
    if (progress <= match->group_received) continue;
    if (!match->link->has_news()) {
      advance_group(*match, progress);
    } else if (!match->stalled && budget.spend()) {
      schedule(monotonic_now() + std::chrono::milliseconds(1));
    }
  }
}

void LocalReader::offer_again() noexcept {
  offer_again_.store(true);
  request_service();
}

std::vector<SamplePlace> LocalReader::places(const core::Selection& selection) {
  const Look look(*this);
  std::vector<SamplePlace> places;
  places.reserve(cache_.size() + cache_.instances().size());
  cache_.peek(selection, [&](const core::CachedSample& sample) {
    places.push_back({sample.publisher,
                      sample.extras != nullptr ? sample.extras->group_sequence : 0,
                      sample.source_timestamp});
    return true;
  });
  return places;
}

}  // namespace gannet::engine
