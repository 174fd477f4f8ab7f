// What a reader tells of itself. Each call first brings it up to date.
#include "engine/reader/local_reader.hpp"
#include "engine/runtime/sleeper.hpp"

namespace gannet::engine {

std::uint32_t LocalReader::status_changes() noexcept {
  const Look look(*this);
  return statuses_.changes();
}

bool LocalReader::has_heard(const core::Guid& writer) noexcept {
  const Look look(*this);
  const auto found = matches_.find(writer);
  if (found == matches_.end()) return false;
  return found->second->heard || !found->second->foreign || !qos_.reliable();
}

DeadlineStatus LocalReader::take_deadline_status() noexcept {
  const Look look(*this);
  return statuses_.take_deadline();
}

CountStatus LocalReader::take_sample_lost_status() noexcept {
  const Look look(*this);
  return statuses_.take(lost_, status::sample_lost);
}

RejectedStatus LocalReader::take_sample_rejected_status() noexcept {
  const Look look(*this);
  return statuses_.take(rejected_, status::sample_rejected);
}

LivelinessStatus LocalReader::take_liveliness_changed_status() noexcept {
  const Look look(*this);
  statuses_.clear(status::liveliness_changed);
  const LivelinessStatus taken = liveliness_;
  liveliness_.alive_change = liveliness_.not_alive_change = 0;
  return taken;
}

Error LocalReader::wait_for_historical_data(Duration timeout) noexcept {
  Error error = Error::none;
  awaits_history_.store(true);  // seen by `end_first_round`, unless the round's end is seen here
  const auto done = [&] {
    // Before the look, which takes in the matches of that round.
    bool complete = runtime()->first_round_over.load();
    const Look look(*this);
    if (phase_ != Phase::enabled) {
      error = phase_error();
      return true;
    }
    complete = complete || !qos_.durable();
    for (const auto& [guid, match] : matches_) {
      if (match->link != nullptr && match->link->caught_up()) match->owes_history = false;
      complete = complete && !match->owes_history;
    }
    return complete;
  };
  Sleeper sleeper(doorbells_);
  Watch watch{.strand = this, .for_data = true};
  sleeper.add(watch);
  const bool finished = sleeper.wait(done, timeout);
  sleeper.remove(watch);
  return finished ? error : Error::timeout;
}

ReaderStatistics LocalReader::statistics() noexcept {
  const Look look(*this);
  return counts();
}

monitoring::EndpointReading LocalReader::reading() const noexcept {
  const ReaderStatistics all = counts();
  return {.samples = all.samples,
          .bytes = all.bytes,
          .lost = all.lost,
          .replaced = all.dropped_replaced,
          .expired = all.dropped_expired,
          .dropped = all.dropped_malformed + all.dropped_over_limit,
          .rejected = all.rejected,
          .repairs = all.repair_requests,
          .queued = all.history_samples,
          .pool_used = pool_.bytes_in_use(),
          .pool_size = all.pool_bytes};
}

ReaderStatistics LocalReader::counts() const noexcept {
  const core::ReaderCacheCounts& cached = cache_.counts();
  const core::ReaderProtocolStatistics& network = protocol_.statistics();
  ReaderStatistics result = counts_;
  result.samples += cached.samples;
  result.bytes += cached.bytes;
  result.repair_requests = network.repair_requests;
  result.dropped_duplicate += network.duplicates;
  result.dropped_malformed += network.malformed + cached.malformed;
  for (const Match* const match : local_.matches()) {
    result.dropped_malformed += match->link->faults();
  }
  result.dropped_over_limit += network.over_limit;
  result.rejected = static_cast<std::uint64_t>(rejected_.total);
  result.dropped_filtered = cached.filtered;
  result.dropped_replaced = cached.replaced;
  result.dropped_expired = cached.expired;
  result.history_samples = cache_.size();
  result.instances = cache_.instances().size();
  result.pool_chunks_in_use = pool_.chunks_in_use();
  result.pool_bytes = pool_.bytes_reserved();
  return result;
}

}  // namespace gannet::engine
