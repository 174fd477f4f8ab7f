// A reader's beginning, its QoS and filter, and its end.
#include <cerrno>
#include <system_error>

#include "engine/reader/local_reader.hpp"
#include "engine/reader/subscriber_group.hpp"
#include "engine/runtime/limits.hpp"

namespace gannet::engine {

std::optional<core::FilterSignature> signature_of(const std::optional<core::ContentFilter>& filter,
                                                  const std::string& topic) {
  if (!filter) return std::nullopt;
  return core::filter_signature(filter->name, topic, filter->expression, filter->parameters);
}

LocalReader::LocalReader(const EndpointContext& context, const EndpointSetup& setup)
    : EndpointOf(context, setup, setup.qos.unshared ? Role::unshared_reader : Role::reader),
      MemoryLimit(runtime()->config.max_reader_bytes),
      subscriber_(std::static_pointer_cast<SubscriberGroup>(setup.group)),
      holds_back_(qos_.reliable() && qos_.keeps_all()),
      coherent_(qos_.presentation.coherent),
      coherent_in_group_(subscriber_ != nullptr && coherent_ &&
                         qos_.presentation.scope == core::AccessScope::group),
      ordered_in_group_(subscriber_ != nullptr && qos_.presentation.ordered &&
                        qos_.presentation.scope == core::AccessScope::group),
      needs_upkeep_(coherent_),
      journal_(setup.journal),
      doorbells_(shm::DoorbellPage::own()),
      memory_(qos_.memory, *this),
      pool_(memory_, body_offset(*type_, type_->default_representation())),
      lender_(pool_),
      cache_(*type_, qos_, *this, runtime()->config.max_instances),
      stage_room_(runtime()->config.max_coherent_changes, this),
      protocol_(reader_options(id(), runtime()->config, runtime()->limit_log), pool_,
                *runtime()->transport) {
  pool_.reclaim_beyond(reader_pool_budget(runtime()->config));
  cache_.limit_memory(*this);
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
  update_routes();
}

// Samples return their bodies to the links, so they go first.
LocalReader::~LocalReader() { cache_.clear(); }

void LocalReader::enable() {
  {
    const Guard guard(*this);
    if (phase_ != Phase::created) return;
    phase_ = Phase::enabled;
  }
  if (subscriber_ != nullptr) {
    subscriber_->add(std::static_pointer_cast<LocalReader>(shared_from_this()));
  }
  announce();
}

void LocalReader::set_qos(const core::Qos& qos) {
  {
    const Look look(*this);  // what came before now is judged by the policies of its time
    const core::Qos former = std::exchange(qos_, qos);
    if (!timed_) cache_.set_time(monotonic_now());
    cache_.restart_timers(former);
    update_routes();
    conclude();
  }
  announce();
}

void LocalReader::set_filter(std::optional<core::ContentFilter> description,
                             std::shared_ptr<const core::PayloadFilter> filter) {
  {
    const Look look(*this);  // likewise
    filter_description_ = std::move(description);
    filter_ = std::move(filter);
    cache_.set_filter(filter_.get());
    protocol_.set_filter(signature_of(filter_description_, topic()));
  }
  announce();
}

void LocalReader::close() noexcept {
  {
    const Guard guard(*this);
    if (phase_ == Phase::closed) return;
    finish_closing();
  }
  if (subscriber_ != nullptr) subscriber_->remove(*this);
  retract();
  const Guard guard(*this);
  try {
    for (const auto& match : departed_) finish_departure(*match, true);
  } catch (const std::bad_alloc&) {
    runtime()->limit_log.note(core::Limit::memory);
  }
  Budget budget = Budget::for_application();
  finish_departures(budget);
  cache_.clear();
  drop_idle_links();
}

}  // namespace gannet::engine
