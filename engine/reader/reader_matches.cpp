// How a reader's writers come and go.
#include <algorithm>

#include "engine/reader/local_reader.hpp"
#include "engine/reader/subscriber_group.hpp"

namespace gannet::engine {
namespace {

using Presence = Match::Presence;

bool needs_time(const Match& match) {
  return match.lease != core::forever || match.source.lifespan != core::forever;
}

}  // namespace

template <class Action>
void LocalReader::post_for(const core::Guid& writer, Action action) {
  post([this, writer, action = std::move(action)] {
    const auto found = matches_.find(writer);
    if (found == matches_.end()) return;
    action(*found->second);
    update_routes();
  });
}

void LocalReader::update_routes() noexcept {
  timed_ = timed_writers_ != 0 || cache_.needs_time() || cache_.next_timer() != core::never;
  const bool orders = on_network_ != 0 && (timed_ || !local_.matches().empty());
  if (orders && expects_datagrams_) runtime()->keep_arrival_times();
  orders_datagrams_.store(orders, std::memory_order_relaxed);
  set_routes(on_network_ != 0, !local_.matches().empty());
}

void LocalReader::put_writer(const core::EndpointRecord& writer, xtypes::Dialect dialect,
                             std::shared_ptr<xtypes::Translator> translator) {
  if (translator != nullptr) dialect = xtypes::Dialect::standard;
  post([=, this, translator = std::move(translator), now = monotonic_now()] {
    cache_.set_time(now);
    if (!matches_.contains(writer.guid)) add_match(writer, dialect);
    Match& match = *matches_.at(writer.guid);
    if (translator != nullptr) match.translator = translator;
    timed_writers_ -= needs_time(match);
    match.source.strength = writer.qos.strength;
    match.source.lifespan = writer.qos.lifespan;
    timed_writers_ += needs_time(match);
    update_routes();
  });
}

void LocalReader::add_match(const core::EndpointRecord& writer, xtypes::Dialect dialect) {
  // What is left of an earlier match must not come after this one's changes.
  for (const auto& earlier : departed_) {
    if (earlier->source.guid == writer.guid) finish_departure(*earlier, true);
  }
  Match& match =
      *matches_.emplace(writer.guid, std::make_unique<Match>(*this, stage_room_)).first->second;
  match.source.guid = writer.guid;
  match.source.handle = core::handle_of(writer.guid);
  match.source.publisher = core::handle_of({writer.guid.prefix, writer.group});
  match.source.dialect = dialect;
  const core::PartedWriters::Progress progress = parted_.take(writer.guid);
  match.last_accepted = progress.last_accepted;
  match.lost_from = progress.lost_from;
  match.returned = progress.vanished;
  match.has_call_headers = side_ && !header_mark(writer).empty();
  match.durable = writer.qos.durable();
  match.kept = journal_ || writer.qos.durability >= core::Durability::transient;
  match.owes_history = qos_.durable() && qos_.reliable();
  match.liveliness = writer.qos.liveliness;
  const bool own_life =
      writer.guid.prefix == id().prefix && match.liveliness == core::Liveliness::automatic;
  match.lease = own_life ? core::forever : writer.qos.lease;
  timed_writers_ += needs_time(match);
  renew(match, cache_.now());
  if (coherent_in_group_ || ordered_in_group_) subscriber_->add_source(match.source);
  if (!qos_.reliable()) advance_group(match, INT64_MAX);  // nothing waits for what may be lost
  count_liveliness(match, 1, 0);
}

void LocalReader::use_network(const NetworkWriter& writer) {
  post_for(writer.guid, [=, this](Match& match) {
    protocol_.add_writer({.guid = writer.guid,
                          .vendor = writer.vendor,
                          .path = writer.path,
                          .reliable = qos_.reliable(),
                          .wants_history = qos_.durable(),
                          .durable = match.durable,
                          .resume_after = match.link == nullptr ? match.last_accepted : 0,
                          .lost_from = match.link == nullptr ? match.lost_from : 0,
                          .sign = writer.sign},
                         match, monotonic_now());
    on_network_ += !std::exchange(match.on_network, true);
    match.foreign = writer.vendor != core::Vendor::gannet;
    expects_datagrams_ = expects_datagrams_ || !writer.neighbour;
    if (match.link == nullptr && !match.source.clock_lag) match.source.clock_lag.emplace();
    statuses_.report_match(writer.guid, writer.route, writer.reason);
  });
}

void LocalReader::use_link(const core::Guid& writer, std::shared_ptr<shm::InboundLink> link) {
  post_for(writer, [this, link = std::move(link)](Match& match) {
    leave_network(match);
    retire_link(match);
    local_.add(match);
    match.link = link;
    match.source.clock_lag.reset();
    statuses_.report_match(match.source.guid, Route::shared_memory, {});
  });
}

void LocalReader::drop_link(const core::Guid& writer) {
  post_for(writer, [this](Match& match) {
    if (match.link != nullptr) ended_links_ += !std::exchange(match.link_ended, true);
    needs_upkeep_ = true;
  });
}

void LocalReader::remove_writer(const core::Guid& writer, const core::Parting& parting,
                                bool link_kept) {
  post_for(writer, [=, this](Match& match) {
    departed_.push_back(std::move(matches_.at(writer)));
    matches_.erase(writer);
    match.presence = Presence::gone;
    match.cut_off = match.cut_off || !parting.orderly;
    match.vanished = !parting.orderly;
    match.link_kept = link_kept;
    // A closing writer's link ends first, and has counted its losses. What it passed over was
    // filtered.
    leave_network(match, match.link != nullptr || match.last_by_link == match.last_accepted
                             ? 0
                             : parting.last_sequence);
    count_liveliness(match, match.alive ? -1 : 0, match.alive ? 0 : -1);
    statuses_.report_unmatch(writer);
    needs_upkeep_ = true;
    finish_departure(match, phase_ != Phase::enabled);
  });
}

void LocalReader::end_first_round() {
  if (awaits_history_.load()) post([this] { notify(News::data); });
}

void LocalReader::leave_network(Match& match, core::SequenceNumber last) {
  if (!std::exchange(match.on_network, false)) return;
  --on_network_;
  match.refused = false;
  match.lost_from = std::max(match.lost_from, protocol_.remove_writer(match.source.guid, last));
}

// What is still in it is lost.
void LocalReader::retire_link(Match& match) {
  if (match.link == nullptr) return;
  retired_.push_back(match.link);
  const std::shared_ptr<shm::InboundLink> link = std::move(match.link);
  local_.remove(match);
  match.last_by_link = match.last_accepted;
  ended_links_ -= std::exchange(match.link_ended, false);
  if (!match.link_kept) link->abandon();
  link->report();
  counts_.dropped_malformed += link->faults();
  const std::uint64_t lost = link->take_lost();
  if (!match.link_kept && match.last_accepted != 0) {
    match.lost_from = match.last_accepted + 1 + static_cast<core::SequenceNumber>(lost);
  }
  if (lost != 0) {
    match.cut_off = true;
    report_lost(lost);
  }
}

// Takes a writer that has gone as far on its way out as it can go now. Returns whether only the
// withdrawal from its instances is left.
bool LocalReader::finish_departure(Match& match, bool at_once) {
  if (match.presence == Presence::gone) {
    if (match.link != nullptr && match.link->has_news() && !at_once) return false;
    retire_link(match);
    if (std::exchange(match.stalled, false)) stalled_.erase(&match);
    if (coherent_) end_stage(match);
    history_order_.forget(match.source.guid);
    // A durable reader wants the history again, which brings its instances back to life.
    parted_.add(match.source.guid,
                {match.foreign || qos_.durable() ? 0 : match.last_accepted,
                 match.vanished && !match.link_kept ? match.lost_from : 0, match.vanished});
    match.presence = Presence::exhausted;
  }
  if (match.presence == Presence::exhausted) {
    if (!match.stage.empty() && !at_once) return false;
    if (const std::size_t lost = match.stage.clear(); lost != 0) report_lost(lost);
    if (coherent_in_group_ || ordered_in_group_) subscriber_->remove_source(match.source);
    if (!withdrawing_.contains(&match)) withdrawing_.push_back(&match);
    timed_writers_ -= needs_time(match);
    match.presence = Presence::withdrawn;
  }
  return true;
}

bool LocalReader::finish_departures(Budget& budget) noexcept {
  const std::size_t links = local_.matches().size();
  try {
    for (auto place = matches_.begin(); ended_links_ != 0 && place != matches_.end(); ++place) {
      Match& match = *place->second;
      if (match.link_ended && !match.link->has_news()) retire_link(match);
    }
    for (const auto& match : departed_) finish_departure(*match, false);
  } catch (const std::bad_alloc&) {
    runtime()->limit_log.note(core::Limit::memory);
  }
  const bool withdrawn = withdraw(budget);
  const std::size_t erased = std::erase_if(departed_, [&](const auto& match) {
    return match->presence == Presence::withdrawn && !withdrawing_.contains(match.get());
  });
  if (erased != 0 || links != local_.matches().size()) {
    drop_idle_links();
    update_routes();
  }
  needs_upkeep_ =
      coherent_ || !withdrawn || !stalled_.empty() || !departed_.empty() || ended_links_ != 0;
  return withdrawn;
}

// Writers that have gone, or are no longer alive, give up their instances.
bool LocalReader::withdraw(Budget& budget) noexcept {
  while (Match* const match = withdrawing_.front()) {
    const core::Timestamp now = wall_now();
    do {
      if (!budget.spend()) return false;
    } while (cache_.withdraw_one(match->source, now));
    withdrawing_.erase(match);
  }
  return true;
}

// A retired link goes with the last of its samples.
void LocalReader::drop_idle_links() noexcept {
  std::erase_if(retired_, [&](std::shared_ptr<shm::InboundLink>& link) {
    if (!link->idle()) return false;
    try {
      dispose([remains = std::move(link)] {});
    } catch (const std::bad_alloc&) {
      runtime()->limit_log.note(core::Limit::memory);
    }
    return true;
  });
}

}  // namespace gannet::engine
