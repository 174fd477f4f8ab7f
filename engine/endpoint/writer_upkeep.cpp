// A writer's beginning and end, its matches and its timers.
#include <algorithm>
#include <cerrno>
#include <concepts>
#include <system_error>

#include "core/discovery/discovery.hpp"
#include "engine/endpoint/groups.hpp"
#include "engine/endpoint/local_writer.hpp"

namespace gannet::engine {
namespace {

// Address space only. A small bounded type needs less of it, which matters with many topics.
std::size_t pool_capacity_for(const xtypes::TypeSupport& type, xtypes::Representation kind) {
  constexpr std::size_t most = shm::SharedPool::default_capacity;
  constexpr std::size_t samples = std::size_t{1} << 23;
  const std::size_t size = type.max_size(kind).value_or(most) + core::cache_line;
  return size < most / samples ? size * samples : most;
}

}  // namespace

LocalWriter::LocalWriter(const EndpointContext& context, const EndpointSetup& setup)
    : EndpointOf(context, setup, true),
      representation_(qos_.representations.front()),
      encapsulation_(type_->encapsulation(representation_)),
      plain_(type_->plain_layout(representation_).value_or(xtypes::PlainLayout{})),
      keyed_(type_->keyed()),
      lookahead_(setup.entrance),
      limited_(core::reaches(8 * shm::ring_slots, qos_.limits.max_samples) ||
               core::reaches(8 * shm::ring_slots, qos_.limits.max_samples_per_instance)),
      publisher_(std::static_pointer_cast<PublisherGroup>(setup.group)),
      stamps_group_(publisher_ != nullptr && (qos_.presentation.coherent ||
                                              qos_.presentation.scope == core::AccessScope::group)),
      orders_by_time_(qos_.destination_order == core::DestinationOrder::by_source ||
                      qos_.presentation.ordered),
      bells_(shm::BellPage::own()),
      memory_(pool_capacity_for(*type_, representation_), qos_.memory),
      pool_(memory_, body_offset(*type_, representation_)),
      cache_(pool_, *type_, qos_),
      protocol_(protocol_options(), cache_.history(), *runtime()->transport) {
  if (const std::size_t samples = qos_.memory.samples; samples != 0) {
    errno = ENOMEM;
    if (!pool_.reserve(reserved_sample_size(qos_.memory, *type_, representation_), samples) ||
        !cache_.history().reserve(samples)) {
      throw std::system_error(errno, std::generic_category(),
                              "reserving the pool that the Memory policy asks for");
    }
  }
  LocalWriter::apply_qos();
}

void LocalWriter::enable() {
  {
    const Hold hold(*this);
    if (phase_ != Phase::created) return;
    asserted_ = monotonic_now();
  }
  start();
  if (publisher_ != nullptr) {
    publisher_->add(std::static_pointer_cast<LocalWriter>(shared_from_this()));
  }
  request_service();
}

core::WriterProtocolOptions LocalWriter::protocol_options() const {
  constexpr Duration while_suspended = std::chrono::seconds(1);
  core::WriterProtocolOptions options{.guid = id(), .reliable = qos_.reliable()};
  options.latency_budget = suspended_ ? while_suspended : qos_.latency_budget;
  options.dscp = static_cast<std::uint8_t>(std::clamp(qos_.transport_priority, 0, 63));
  options.inline_qos = core::encode_inline_qos({.guid = id(), .topic = topic(), .qos = qos_});
  options.type = type_.get();
  if (qos_.batch_size != 0) options.batch_size = qos_.batch_size;
  return options;
}

void LocalWriter::apply_qos() {
  const bool manual = qos_.liveliness != core::Liveliness::automatic && qos_.lease != core::forever;
  timed_ = manual || qos_.deadline != core::forever || qos_.lifespan != core::forever;
  transmit();
  batching_ = qos_.latency_budget > Duration::zero();
  if (manual && qos_.liveliness == core::Liveliness::manual_by_participant) {
    auto& shortest = runtime()->manual.shortest_lease;
    Duration known = shortest.load();
    while (qos_.lease < known && !shortest.compare_exchange_weak(known, qos_.lease)) {
    }
  }
  if (qos_.deadline != std::exchange(applied_deadline_, qos_.deadline)) {
    cache_.restart_deadlines(monotonic_now());
  }
  protocol_.configure(protocol_options());
}

void LocalWriter::recount() noexcept {
  passing_ = network_readers_.empty() && !limited_ && !qos_.durable();
  const bool direct = phase_ == Phase::enabled && passing_ && links_.size() == 1 && !keyed_ &&
                      !stamps_group_ && !orders_by_time_;
  direct_link_ = direct ? links_.front().end.get() : nullptr;
  next_slot_.store(direct ? direct_link_->next_slot() : this, std::memory_order_relaxed);
  count_peers(network_readers_.size(), links_.size());
  name_fixed_lines();
}

// Of several links only the first's are named: the misses of the others overlap each other.
void LocalWriter::name_fixed_lines() noexcept {
  const shm::OutboundLink* const link = first_link();
  const auto of_link = link != nullptr ? link->fixed_lines() : std::array<const void*, 3>{};
  lookahead_.set(Lookahead::FixedLines{of_link[0], of_link[1], of_link[2], this, &type_, &stamped_,
                                       &counts_, &pool_, cache_.history().counter()});
}

void LocalWriter::set_suspended(bool suspended) {
  const Hold hold(*this);
  suspended_ = suspended;
  protocol_.configure(protocol_options());
  if (!suspended) protocol_.flush(monotonic_now());
  schedule(protocol_.next_deadline());
}

void LocalWriter::close() noexcept {
  {
    const Hold hold(*this);
    if (std::exchange(closing_, true)) return;
    if (phase_ == Phase::enabled) {
      const Instant deadline = core::after(monotonic_now(), runtime()->config.linger);
      // Its samples go first: ending an instance may drop them from the history.
      linger(deadline);
      // A reader takes a writer's going as an unregister. Only a dispose must be sent.
      while (core::WriterInstance* const instance = cache_.any_registered()) {
        if (!keyed_ || !qos_.autodispose ||
            publish_end(core::ChangeKind::disposed_unregistered, *instance, {}) != Error::none) {
          break;
        }
      }
      linger(deadline);
    }
    direct_link_ = nullptr;
    take_back_ready();
    finish_closing();
  }
  if (publisher_ != nullptr) publisher_->remove(*this);
  retract();
  // The pool hands out nothing more, so what readers still hold cannot change.
  const Hold hold(*this);
  retired_.clear();
}

void LocalWriter::linger(Instant deadline) noexcept {
  protocol_.flush(monotonic_now());
  const auto done = [&] { return acknowledged_below(false) == cache_.next_sequence(); };
  if (!done()) block_until(done, deadline - monotonic_now());
}

// The first change that some reliable reader lacks: in its ring or, with `consumed`, in its cache.
core::SequenceNumber LocalWriter::acknowledged_below(bool consumed) noexcept {
  reclaim();
  transmit();
  core::SequenceNumber first =
      network_readers_.empty() ? cache_.next_sequence() : protocol_.needed_from();
  for (const Link& link : links_) {
    if (!link.reliable || !link.end->connected()) continue;
    first = std::min(first, consumed ? link.end->unconsumed_from() : link.end->unsent_from());
  }
  return first;
}

Error LocalWriter::wait_for_acknowledgments(Duration timeout) noexcept {
  const Hold hold(*this);
  if (phase_ != Phase::enabled) return phase_error();
  // Samples that other threads write meanwhile are not waited for.
  const core::SequenceNumber written = cache_.next_sequence();
  const auto done = [&] { return acknowledged_below(true) >= written; };
  if (!qos_.reliable() || done() || block_until(done, timeout)) return Error::none;
  return Error::timeout;
}

void LocalWriter::flush() noexcept {
  const Hold hold(*this);
  transmit();
  if (network_readers_.empty()) return;
  protocol_.flush(monotonic_now());
  schedule(protocol_.next_deadline());
}

void LocalWriter::add_network_reader(const core::RemoteReader& reader) {
  const Hold hold(*this);
  protocol_.add_reader(reader, monotonic_now());
  if (std::ranges::count(network_readers_, reader.guid) == 0) {
    network_readers_.push_back(reader.guid);
  }
  schedule(protocol_.next_deadline());
  recount();
}

void LocalWriter::remove_network_reader(const core::Guid& reader) {
  const Hold hold(*this);
  protocol_.remove_reader(reader);
  std::erase(network_readers_, reader);
  cache_.trim(needed_from());
  recount();
}

shm::LinkFiles LocalWriter::add_link(const core::RemoteReader& reader, bool keeps_all) {
  constexpr std::uint64_t default_quota = std::uint64_t{512} << 20;
  const Hold hold(*this);
  const core::WriterHistory& history = cache_.history();
  shm::LinkFiles files;
  links_.push_back({.end = std::make_unique<shm::OutboundLink>(
                        memory_, pool_, history,
                        reader.wants_history ? history.first_sequence() : history.next_sequence(),
                        std::min<std::uint64_t>(default_quota, memory_.capacity() / 2), files),
                    .reader = reader.guid,
                    .reliable = reader.reliable,
                    .may_hold_back = reader.reliable && keeps_all && qos_.keeps_all(),
                    .local = reader.guid.prefix == id().prefix});
  links_.back().end->set_filter(reader.filter);
  links_.back().end->pump();
  recount();
  return files;
}

void LocalWriter::connect_link(const core::Guid& reader, std::shared_ptr<shm::Ringer> ringer) {
  {
    const Hold hold(*this);
    const auto link = std::ranges::find(links_, reader, &Link::reader);
    if (link != links_.end()) link->end->connect(std::move(ringer));
    written_at_service_ = cache_.next_sequence();
  }
  request_service();
}

void LocalWriter::filter_link(const core::Guid& reader,
                              std::shared_ptr<const core::ChangeFilter> filter) {
  const Hold hold(*this);
  const auto link = std::ranges::find(links_, reader, &Link::reader);
  if (link != links_.end()) link->end->set_filter(std::move(filter));
}

void LocalWriter::remove_link(const core::Guid& reader, bool never_used) {
  {
    const Hold hold(*this);
    const auto link = std::ranges::find(links_, reader, &Link::reader);
    if (link == links_.end()) return;
    link->end->pump();  // an open batch is still the reader's
    if (!never_used) retired_.push_back(std::move(*link));
    links_.erase(link);
    recount();
  }
  request_service();
}

void LocalWriter::forget_links_to(const core::GuidPrefix& dead) {
  const Hold hold(*this);
  std::erase_if(retired_, [&](const Link& link) { return link.reader.prefix == dead; });
}

void LocalWriter::receive(const core::Submessage& submessage, Instant now) noexcept {
  protocol_.receive(submessage, now);
}

void LocalWriter::settle(Instant /*now*/) noexcept {
  cache_.trim(needed_from(), trimmed_at_once);
  schedule(protocol_.next_deadline());
  notify(News::data);
}

void LocalWriter::request_wakes(shm::WakeTarget target) noexcept {
  for (const Link& link : links_) link.end->request_wake(target);
  std::atomic_thread_fence(std::memory_order_seq_cst);
  for (const Link& link : links_) {
    link.end->reclaim();
    if (link.end->unconsumed_from() != cache_.next_sequence()) link.end->nudge();
  }
}

void LocalWriter::service(Instant now) noexcept {
  if (phase_ != Phase::enabled) return;
  if (protocol_.next_deadline() <= now) protocol_.on_timer(now);
  Instant next = std::min(catch_up(now), check_liveliness(now));
  if (stamps_group_ && qos_.presentation.ordered) announce_group(now);
  if (qos_.deadline != core::forever) {
    next = std::min(next, cache_.check_deadlines(now, [&](InstanceHandle instance) {
      report_missed_deadline(instance);
    }));
  }
  if (qos_.lifespan != core::forever) {
    next = std::min(next, core::after(now, cache_.expire(wall_now())));
  }
  std::erase_if(retired_, [](const Link& link) { return link.end->released(); });
  for (const Link& link : retired_) link.end->reclaim();
  if (!retired_.empty()) next = std::min(next, now + std::chrono::milliseconds(50));
  schedule(next);
  settle(now);
}

// Moves on the links whose readers have fallen behind the history.
Instant LocalWriter::catch_up(Instant now) noexcept {
  // While writes go on they do it. Only an idle writer asks its readers to wake it.
  const bool idle =
      std::exchange(written_at_service_, cache_.next_sequence()) == cache_.next_sequence();
  for (const Link& link : links_) {
    if (idle && link.end->behind()) link.end->request_wake(shm::wake_service);
  }
  std::atomic_thread_fence(std::memory_order_seq_cst);
  reclaim();
  transmit();

  bool behind = false;
  for (const Link& link : links_) {
    if (!link.end->behind()) continue;
    behind = true;
    link.end->nudge();
  }
  catch_up_scheduled_ = behind && !idle;
  return catch_up_scheduled_ ? now + std::chrono::milliseconds(1) : core::never;
}

// A reader that sees a gap in the publisher's count must learn that it is not this writer's.
void LocalWriter::announce_group(Instant now) noexcept {
  const core::SequenceNumber current = publisher_->last_sequence();
  if (qos_.presentation.scope != core::AccessScope::group || current == 0) return;
  if (std::exchange(group_announced_, current) != current) protocol_.announce_group(current, now);
  for (const Link& link : links_) link.end->announce_group(current);
  if (std::exchange(group_advanced_, false)) publisher_->request_announcements();
}

void LocalWriter::note_activity(core::WriterInstance* instance, core::ChangeKind kind) noexcept {
  const Instant now = monotonic_now();
  renew_liveliness(now);
  if (kind != core::ChangeKind::alive) return;
  if (qos_.deadline != core::forever) cache_.renew_deadline(*instance, now);
  schedule(core::after(now, std::min(qos_.deadline, qos_.lifespan)));
}

void LocalWriter::renew_liveliness(Instant now) noexcept {
  asserted_ = now;
  if (runtime()->manual.shortest_lease.load() != core::forever) {
    runtime()->assert_manual_liveliness(now);
  }
  if (!std::exchange(alive_, true)) schedule(core::after(now, qos_.lease));
}

void LocalWriter::assert_liveliness() noexcept {
  const Hold hold(*this);
  if (phase_ != Phase::enabled) return;
  const Instant now = monotonic_now();
  renew_liveliness(now);
  for (const Link& link : links_) link.end->assert_liveliness();
  if (!network_readers_.empty()) protocol_.assert_liveliness(now);
  schedule(protocol_.next_deadline());
}

Instant LocalWriter::check_liveliness(Instant now) noexcept {
  if (qos_.liveliness == core::Liveliness::automatic) return core::never;
  const bool by_participant = qos_.liveliness == core::Liveliness::manual_by_participant;
  if (by_participant) asserted_ = std::max(asserted_, runtime()->manual.last.load());
  const Instant end = core::after(asserted_, qos_.lease);
  if (std::exchange(alive_, end > now) && !alive_) count(liveliness_lost_, status::liveliness_lost);
  if (alive_) return end;
  // Another writer may revive this one without telling it.
  return by_participant
             ? core::after(now, std::max<Duration>(qos_.lease, std::chrono::milliseconds(1)))
             : core::never;
}

// The holder of the turn counts, in plain words. An atomic one would make these uncopyable.
static_assert(std::copyable<WriterStatistics> && std::copyable<core::WriterProtocolStatistics>);

WriterStatistics LocalWriter::statistics() noexcept {
  const Hold hold(*this);
  take_back_ready();
  WriterStatistics result = counts_;
  result.datagrams = protocol_.statistics().datagrams;
  result.repairs = protocol_.statistics().repairs;
  result.dropped_malformed = protocol_.statistics().malformed;
  for (const Link& link : links_) {
    link.end->reclaim();
    result.dropped_malformed += link.end->faults();
  }
  cache_.trim(needed_from());
  result.history_samples = cache_.history().size();
  result.instances = cache_.instances().size();
  result.pool_chunks_in_use = pool_.chunks_in_use();
  result.pool_bytes = pool_.bytes_reserved();
  return result;
}

}  // namespace gannet::engine
