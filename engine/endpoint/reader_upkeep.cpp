// A reader's beginning and end, its matches and its timers.
#include <algorithm>
#include <cerrno>
#include <concepts>
#include <system_error>

#include "engine/endpoint/groups.hpp"
#include "engine/endpoint/local_reader.hpp"
#include "engine/runtime/limits.hpp"
#include "engine/runtime/sleeper.hpp"

namespace gannet::engine {

static_assert(static_cast<int>(Rejection::per_instance_limit) ==
              static_cast<int>(core::Admission::per_instance_limit));

std::optional<core::FilterSignature> signature_of(const std::optional<core::ContentFilter>& filter,
                                                  const std::string& topic) {
  if (!filter) return std::nullopt;
  return core::filter_signature(filter->name, topic, filter->expression, filter->parameters);
}

LocalReader::LocalReader(const EndpointContext& context, const EndpointSetup& setup)
    : EndpointOf(context, setup, false),
      subscriber_(std::static_pointer_cast<SubscriberGroup>(setup.group)),
      keeps_all_(qos_.keeps_all()),
      coherent_(qos_.presentation.coherent),
      coherent_in_group_(subscriber_ != nullptr && coherent_ &&
                         qos_.presentation.scope == core::AccessScope::group),
      ordered_in_group_(subscriber_ != nullptr && qos_.presentation.ordered &&
                        qos_.presentation.scope == core::AccessScope::group),
      journal_(setup.journal),
      durable_service_(journal_ || qos_.durability >= core::Durability::transient),
      bells_(shm::BellPage::own()),
      memory_(qos_.memory, runtime()->config.max_reader_bytes),
      pool_(memory_, body_offset(*type_, type_->default_representation())),
      lender_(pool_),
      cache_(*type_, qos_, *this, runtime()->config.max_instances),
      stage_room_(runtime()->config.max_coherent_changes),
      protocol_(reader_options(id(), runtime()->config, runtime()->limit_log), pool_,
                *runtime()->transport) {
  pool_.reclaim_beyond(reader_pool_budget(runtime()->config));
  cache_.limit_key_bytes(runtime()->config.max_reader_bytes);
  if (const std::size_t samples = qos_.memory.samples; samples != 0) {
    const auto size = reserved_sample_size(qos_.memory, *type_, type_->default_representation());
    errno = ENOMEM;
    if (!pool_.reserve(size, samples) || !batches_.reserve(1)) {
      throw std::system_error(errno, std::generic_category(),
                              "reserving the pool that the Memory policy asks for");
    }
    cache_.reserve(samples, size);
    Collected* const batch = batches_.take();
    batch->storage.reserve(samples);
    batches_.give_back(batch);
  }
}

// Samples return their bodies to the links, so they go first.
LocalReader::~LocalReader() {
  allow_parking(false);
  cache_.clear();
}

void LocalReader::enable() {
  {
    const Hold hold(*this);
    if (phase_ != Phase::created) return;
  }
  if (subscriber_ != nullptr) {
    subscriber_->add(std::static_pointer_cast<LocalReader>(shared_from_this()));
  }
  start();
}

void LocalReader::close() noexcept {
  {
    const Hold hold(*this);
    if (phase_ == Phase::closed) return;
    allow_parking(false);
    direct_ = false;
    finish_closing();
  }
  if (subscriber_ != nullptr) subscriber_->remove(*this);
  retract();
  const Hold hold(*this);
  cache_.clear();
  drop_idle_links();
}

void LocalReader::apply_qos() { cache_.restart_timers(); }

void LocalReader::set_filter(std::optional<core::ContentFilter> description,
                             std::shared_ptr<const core::PayloadFilter> filter) {
  {
    const Hold hold(*this);
    refresh();  // what was written before now is judged by the filter of its time
    filter_description_ = std::move(description);
    filter_ = std::move(filter);
    cache_.set_filter(filter_.get());
    protocol_.set_filter(signature_of(filter_description_, topic()));
  }
  announce();
}

void LocalReader::put_writer(const core::EndpointRecord& writer, xtypes::Dialect dialect) {
  {
    const Hold hold(*this);
    refresh();  // what it wrote before now is judged by the strength of its time
    const auto [place, added] = matches_.try_emplace(writer.guid, *this);
    Match& match = place->second;
    match.source.strength = writer.qos.strength;
    match.source.lifespan = writer.qos.lifespan;
    if (!added) return;

    match.source.guid = writer.guid;
    match.source.handle = core::handle_of(writer.guid);
    match.source.publisher = core::handle_of({writer.guid.prefix, writer.group});
    match.source.dialect = dialect;
    match.last_accepted = parted_.take(writer.guid);
    match.reliable = qos_.reliable();
    match.durable = writer.qos.durable();
    match.owes_history = qos_.durable() && qos_.reliable();
    match.liveliness = writer.qos.liveliness;
    const bool own_life =
        writer.guid.prefix == id().prefix && match.liveliness == core::Liveliness::automatic;
    match.lease = own_life ? core::forever : writer.qos.lease;
    match.renewed = monotonic_now();
    if (coherent_in_group_ || ordered_in_group_) subscriber_->add_source(match.source);
    if (!match.reliable) advance_group(match, INT64_MAX);  // nothing waits for what may be lost
    count_liveliness(match, 1, 0);
  }
  request_service();
}

void LocalReader::use_network(const core::Guid& writer, const core::VendorId& vendor,
                              const core::Path& path, Route route, const std::string& reason) {
  const Hold hold(*this);
  Match& match = matches_.at(writer);
  protocol_.add_writer({.guid = writer,
                        .vendor = vendor,
                        .path = path,
                        .reliable = match.reliable,
                        .wants_history = qos_.durable(),
                        .durable = match.durable},
                       match, monotonic_now());
  match.on_network = true;
  match.foreign = vendor != core::own_vendor;
  note_match(writer, route, reason);
  schedule(protocol_.next_deadline());
  recount();
}

void LocalReader::use_link(const core::Guid& writer, std::unique_ptr<shm::InboundLink> link) {
  {
    const Hold hold(*this);
    Match& match = matches_.at(writer);
    leave_network(match);
    retire_link(match);
    match.link = std::move(link);
    note_match(writer, Route::shared_memory, {});
    recount();
  }
  request_service();
}

void LocalReader::drop_link(const core::Guid& writer) {
  const Hold hold(*this);
  retire_link(matches_.at(writer));
  recount();
  report_news();
}

void LocalReader::remove_writer(const core::Guid& writer) {
  const Hold hold(*this);
  const auto found = matches_.find(writer);
  if (found == matches_.end()) return;
  Match& match = found->second;
  leave_network(match);
  retire_link(match);
  if (coherent_) release_stage(match);
  if (coherent_in_group_ || ordered_in_group_) subscriber_->remove_source(match.source);
  cache_.withdraw(match.source);
  count_liveliness(match, match.alive ? -1 : 0, match.alive ? 0 : -1);
  // A durable reader wants the history again, which brings its instances back to life.
  const core::SequenceNumber had = match.foreign || qos_.durable() ? 0 : match.last_accepted;
  matches_.erase(found);
  recount();
  report_news();
  if (had != 0) parted_.add(writer, had);
}

void LocalReader::retire_link(Match& match) {
  if (match.link == nullptr) return;
  if (phase_ == Phase::enabled) pull_link(match);  // its last words
  match.link->publish();
  counts_.dropped_malformed += match.link->faults();
  retired_.push_back(std::move(match.link));
  std::erase(linked_, &match);
  only_linked_ = nullptr;
}

void LocalReader::leave_network(Match& match) {
  if (std::exchange(match.on_network, false)) protocol_.remove_writer(match.source.guid);
}

// A retired link goes with the last of its samples, and a closed reader with the last of all.
void LocalReader::drop_idle_links() noexcept {
  allow_parking(false);
  std::erase_if(retired_, [](const auto& link) { return link->idle(); });
  if (retired_.empty() && phase_ != Phase::closed) allow_parking(true);
}

void LocalReader::recount() {
  drop_idle_links();
  linked_.clear();
  std::size_t on_network = 0;
  for (auto& [guid, match] : matches_) {
    if (match.link != nullptr) linked_.push_back(&match);
    if (match.on_network) ++on_network;
  }
  direct_ = phase_ == Phase::enabled && linked_.size() <= 1 && !coherent_;
  only_linked_ = linked_.size() == 1 ? linked_.front() : nullptr;
  count_peers(on_network, linked_.size());
}

void LocalReader::request_wakes(shm::WakeTarget target) noexcept {
  for (const Match* const match : linked_) match->link->request_wake(target);
  std::atomic_thread_fence(std::memory_order_seq_cst);
  refresh();
}

void LocalReader::service(Instant now) noexcept {
  if (phase_ != Phase::enabled) return;
  if (std::exchange(refused_, false)) protocol_.retry(now);
  if (protocol_.next_deadline() <= now) protocol_.on_timer(now);
  // With no thread of its own to do it, or none that takes, it must hear of each sample.
  if (journal_ || !runtime()->config.threads) request_wakes(shm::wake_service);
  pull();
  Duration shortest = qos_.deadline;
  for (Match* const match : linked_) {
    if (const auto progress = match->link->group_progress(); progress > match->group_received) {
      pull_link(*match);
      if (!match->link->has_news()) advance_group(*match, progress);
    }
    match->link->publish();
    if (match->link->take_assertion()) renew(*match);
    shortest = std::min(shortest, match->lease);
  }
  cache_.on_timer(now, [&](InstanceHandle instance) { report_missed_deadline(instance); });
  Instant next = check_leases(now);
  // Samples in a ring arrive when they are pulled, so policies that time them need regular pulls.
  if (!linked_.empty() && shortest != core::forever) {
    constexpr Duration finest = std::chrono::milliseconds(1);
    next = std::min(next, core::after(now, std::max(shortest / 8, finest)));
  }
  drop_idle_links();
  if (offer_again_.exchange(false) && !cache_.empty()) raise(status::data_available);
  schedule(next);
  settle(now);
}

void LocalReader::Match::caught_up() noexcept {
  owes_history = false;
  reader.notify(News::data);
}

Error LocalReader::wait_for_historical_data(Duration timeout) noexcept {
  Error error = Error::none;
  const auto done = [&] {
    const Hold hold(*this);
    if (phase_ != Phase::enabled) {
      error = phase_error();
      return true;
    }
    refresh();
    bool complete = true;
    for (auto& [guid, match] : matches_) {
      if (match.link != nullptr && match.link->caught_up()) match.owes_history = false;
      complete = complete && !match.owes_history;
    }
    return complete;
  };
  Sleeper sleeper(bells_);
  Watch watch{.station = this, .for_data = true};
  sleeper.add(watch);
  const bool finished = sleeper.wait(done, timeout);
  sleeper.remove(watch);
  return finished ? error : Error::timeout;
}

void LocalReader::liveliness_asserted(const core::GuidPrefix& participant, core::Liveliness kind) {
  const Hold hold(*this);
  for (auto place = matches_.lower_bound({participant});
       place != matches_.end() && place->first.prefix == participant; ++place) {
    if (place->second.liveliness <= kind) renew(place->second);
  }
}

void LocalReader::renew(Match& match) noexcept {
  if (match.lease == core::forever) return;
  match.renewed = monotonic_now();
  if (std::exchange(match.alive, true)) return;
  count_liveliness(match, 1, -1);
  schedule(core::after(match.renewed, match.lease));
}

Instant LocalReader::check_leases(Instant now) noexcept {
  Instant next = core::never;
  for (auto& [guid, match] : matches_) {
    if (!match.alive) continue;
    const Instant end = core::after(match.renewed, match.lease);
    if (end > now) {
      next = std::min(next, end);
      continue;
    }
    match.alive = false;
    cache_.withdraw(match.source);
    count_liveliness(match, -1, 1);
  }
  return next;
}

void LocalReader::count_liveliness(const Match& match, int alive, int not_alive) noexcept {
  liveliness_.alive += alive;
  liveliness_.alive_change += alive;
  liveliness_.not_alive += not_alive;
  liveliness_.not_alive_change += not_alive;
  liveliness_.last = match.source.handle;
  raise(status::liveliness_changed);
}

LivelinessStatus LocalReader::take_liveliness_changed_status() noexcept {
  const Hold hold(*this);
  refresh();
  changes_ &= ~status::liveliness_changed;
  const LivelinessStatus taken = liveliness_;
  liveliness_.alive_change = liveliness_.not_alive_change = 0;
  return taken;
}

// The holder of the turn counts, in plain words. An atomic one would make these uncopyable.
static_assert(std::copyable<ReaderStatistics> && std::copyable<core::ReaderCacheCounts> &&
              std::copyable<core::ReaderProtocolStatistics>);

ReaderStatistics LocalReader::statistics() noexcept {
  const Hold hold(*this);
  refresh();
  const core::ReaderCacheCounts& cached = cache_.counts();
  const core::ReaderProtocolStatistics& network = protocol_.statistics();
  ReaderStatistics result = counts_;
  result.samples = cached.samples;
  result.bytes = cached.bytes;
  result.repair_requests = network.repair_requests;
  result.dropped_duplicate += network.duplicates;
  result.dropped_malformed += network.malformed + cached.malformed;
  for (const Match* const match : linked_) result.dropped_malformed += match->link->faults();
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
