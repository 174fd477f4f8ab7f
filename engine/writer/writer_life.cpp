// A writer's beginning, its QoS and its end.
#include <algorithm>
#include <cerrno>
#include <system_error>

#include "core/discovery/discovery.hpp"
#include "engine/api/monitoring.hpp"
#include "engine/writer/local_writer.hpp"
#include "engine/writer/publisher_group.hpp"

namespace gannet::engine {

LocalWriter::LocalWriter(const EndpointContext& context, const EndpointSetup& setup)
    : EndpointOf(context, setup, Role::writer),
      representation_(qos_.representations.front()),
      encapsulation_(type_->encapsulation(representation_)),
      plain_(type_->plain_layout(representation_).value_or(xtypes::PlainLayout{})),
      max_sample_size_(runtime()->config.max_sample_size),
      keyed_(type_->keyed()),
      hides_keys_(context.hides_keys),
      limited_(qos_.reliable() && qos_.keeps_all() &&
               (core::reaches(8 * shm::ring_slots, qos_.limits.max_samples) ||
                core::reaches(8 * shm::ring_slots, qos_.limits.max_samples_per_instance))),
      may_block_(qos_.reliable() &&
                 (qos_.keeps_all() || qos_.limits.max_samples != core::unlimited)),
      of_group_(setup.group != nullptr && qos_.presentation.scope == core::AccessScope::group),
      holds_durable_readers_(setup.holds_durable_readers),
      writes_reports_(setup.topic == report_topic),
      publisher_(of_group_ || qos_.presentation.coherent
                     ? std::static_pointer_cast<PublisherGroup>(setup.group)
                     : nullptr),
      owner_(std::static_pointer_cast<PublisherGroup>(setup.group)),
      doorbells_(shm::DoorbellPage::own()),
      instances_(qos_.limits.max_instances),
      memory_(qos_.memory),
      pool_(memory_, body_offset(*type_, representation_)),
      liveliness_(qos_, runtime()->manual),
      cache_(pool_, qos_),
      // A service's own writers serve what is kept already.
      keepers_(qos_.durability >= core::Durability::transient && !holds_durable_readers_
                   ? std::make_unique<Keepers>()
                   : nullptr),
      remote_(protocol_options(), cache_.history(), *runtime()->transport,
              runtime()->config.threads),
      local_(application_, cache_.history(), next_sequence_, memory_.capacity()) {
  if (const std::size_t samples = qos_.memory.samples; samples != 0) {
    errno = ENOMEM;
    if (!pool_.reserve(reserved_sample_size(qos_.memory, *type_, representation_), samples) ||
        !cache_.history().reserve(samples)) {
      throw std::system_error(errno, std::generic_category(),
                              "reserving the pool that the Memory policy asks for");
    }
    counts_.pool_size.set(pool_.bytes_reserved());
  }
  apply_qos(core::forever);
}

// Commands may hold links, which give their chunks back to the pool.
LocalWriter::~LocalWriter() { discard_commands(); }

void LocalWriter::enable() {
  {
    const BothHalves both(*this);
    if (phase_ != Phase::created) return;
    phase_ = Phase::enabled;
    if (side_) remote_.protocol().configure(protocol_options());
    if (liveliness_.applies()) liveliness_.renew({}, monotonic_now());
  }
  announce();
  if (owner_ != nullptr) owner_->add(std::static_pointer_cast<LocalWriter>(shared_from_this()));
  request_service();
}

core::WriterProtocolOptions LocalWriter::protocol_options() const {
  constexpr Duration while_suspended = std::chrono::seconds(1);
  core::WriterProtocolOptions options{.guid = id(), .reliable = qos_.reliable()};
  options.latency_budget = suspended_ ? while_suspended : qos_.latency_budget;
  options.priority = qos_.transport_priority;
  options.inline_qos = core::encode_inline_qos({.guid = id(), .topic = topic(), .qos = qos_});
  options.type = type_.get();
  options.asserts_by_writing = liveliness_.applies();
  options.defers_bystanders = side_.has_value();
  if (qos_.batch_size != 0) options.batch_size = qos_.batch_size;
  return options;
}

void LocalWriter::set_qos(const core::Qos& qos) {
  {
    const BothHalves both(*this);
    core::Qos former = std::exchange(qos_, qos);
    qos_.representations = std::move(former.representations);
    apply_qos(former.deadline);
  }
  request_service();
  announce();
}

void LocalWriter::apply_qos(Duration former_deadline) {
  local_.flush(false);
  batching_ = qos_.latency_budget > Duration::zero();
  if (qos_.deadline != former_deadline) cache_.stop_deadlines();
  if (qos_.deadline != former_deadline && qos_.deadline != core::forever) {
    const Instant now = monotonic_now();
    instances_.for_each([&](const RegisteredInstance& instance) {
      if (!instance.disposed) cache_.renew_deadline(instance.key_hash, instance.handle, now);
    });
  }
  update_routes();
  remote_.protocol().configure(protocol_options());
}

// A reader takes a writer's going as an unregister, so only a dispose must be sent. What a
// durability service keeps is meant to outlive its writer.
void LocalWriter::dispose_all() noexcept {
  if (!keyed_ || !qos_.autodispose || qos_.durability >= core::Durability::transient) return;
  while (RegisteredInstance* instance = instances_.oldest()) {
    if (find_instance(nullptr, instance->handle, instance) != Error::none ||
        publish_end(core::ChangeKind::disposed_unregistered, {}) != Error::none) {
      return;
    }
  }
}

void LocalWriter::begin_closing() noexcept {
  const std::scoped_lock lock(application_);
  if (std::exchange(closing_, true) || phase_ != Phase::enabled) return;
  dispose_all();
  const Guard guard(*this);
  linger_.emplace(*runtime());
  linger_deadline(false);
  if (!remote_.empty()) remote_.protocol().request_acknowledgments(monotonic_now());
  schedule(remote_.protocol().next_deadline());
  notify(News::status);  // a write that waits for room gives up
}

// Until when some reader is worth waiting for.
Instant LocalWriter::linger_deadline(bool gives_up) noexcept {
  flush_all();
  const Instant now = monotonic_now();
  Instant deadline = Instant::min();
  const auto observe = [&](const ReaderProgress& progress) {
    deadline = std::max(deadline, linger_->observe(progress, now));
    if (gives_up && !progress.has_all) linger_->give_up(progress.reader, topic());
  };
  try {
    local_.for_each_progress(observe);
    remote_.for_each_progress(observe);
    if (needs_keeper()) deadline = std::max(deadline, keeper_deadline(now, gives_up));
  } catch (const std::bad_alloc&) {
    runtime()->limit_log.note(core::Limit::memory);
  }
  return deadline;
}

void LocalWriter::linger() noexcept {
  Instant deadline{};
  const auto is_over = [&] {
    deadline = linger_deadline(false);
    return deadline <= monotonic_now();
  };
  for (;;) {
    {
      const BothHalves both(*this);
      if (phase_ != Phase::enabled || is_over()) return;
    }
    block_until(is_over, deadline);
  }
}

void LocalWriter::close() noexcept {
  begin_closing();
  linger();
  {
    const std::scoped_lock lock(application_);
    if (phase_ == Phase::enabled) dispose_all();  // those for which the pool had no room
  }
  linger();
  {
    const BothHalves both(*this);
    if (phase_ == Phase::closed) return;
    if (phase_ == Phase::enabled) {
      linger_deadline(true);
      remote_.protocol().announce_end(monotonic_now());
      last_sequence_ = cache_.history().next_sequence() - 1;
    }
    finish_closing();
  }
  if (owner_ != nullptr) owner_->remove(*this);
  retract();
  const BothHalves both(*this);
  local_.drop_retired();
}

WriterStatistics LocalWriter::statistics() noexcept {
  const BothHalves both(*this);
  local_.reclaim_all();
  cache_.trim(needed_from());
  pool_.collect_returned();
  const core::WriterProtocolStatistics& network = remote_.protocol().statistics();
  WriterStatistics result{.samples = counts_.samples.get(),
                          .bytes = counts_.bytes.get(),
                          .timeouts = counts_.timeouts.get()};
  result.datagrams = network.datagrams;
  result.repairs = network.repairs;
  result.dropped_malformed = network.malformed + local_.faults();
  result.history_samples = cache_.history().size();
  result.instances = instances_.size() + cache_.leaving();
  result.pool_chunks_in_use = pool_.chunks_in_use();
  result.pool_bytes = pool_.bytes_reserved();
  return result;
}

monitoring::EndpointReading LocalWriter::reading() noexcept {
  const core::WriterProtocolStatistics& network = remote_.protocol().statistics();
  return {.samples = counts_.samples.get(),
          .bytes = counts_.bytes.get(),
          .dropped = network.malformed,
          .rejected = counts_.timeouts.get() + counts_.without_memory.get(),
          .repairs = network.repairs,
          .queued = cache_.history().size(),
          .pool_used = counts_.pool_used.get(),
          .pool_size = counts_.pool_size.get()};
}

}  // namespace gannet::engine
