// A participant: it owns the parts, and passes discovery's news to the wiring and the observers.
#include <algorithm>
#include <set>
#include <stdexcept>
#include <thread>

#include "core/base/signals.hpp"
#include "engine/api/security.hpp"
#include "engine/participant/identity.hpp"
#include "engine/participant/protection.hpp"
#include "engine/participant/service_loop.hpp"
#include "engine/reader/subscriber_group.hpp"
#include "engine/runtime/limits.hpp"
#include "engine/writer/publisher_group.hpp"

namespace gannet::engine {
namespace {

std::shared_ptr<Runtime> create_runtime(const ParticipantSetup& setup,
                                        const Protection& protection) {
  return std::make_shared<Runtime>(
      setup.config, protection.prefix(),
      protection.protect(net::open_transport(transport_options(setup.config, setup.domain)),
                         setup.config.max_participants));
}

class LocalParticipant final : public Participant,
                               public Registry,
                               private core::DiscoveryHost,
                               public std::enable_shared_from_this<LocalParticipant> {
 public:
  explicit LocalParticipant(const ParticipantSetup& setup)
      : setup_(setup),
        protection_(setup.config, setup.domain, setup.properties),
        runtime_(create_runtime(setup, protection_)),
        surroundings_(setup.config, *runtime_->transport),
        wiring_(
            std::in_place, *runtime_,
            [this](const core::GuidPrefix& peer, std::span<const core::Locator> offered) {
              return discovery_.use_path(peer, offered);
            },
            [this] { discovery_loop_.request_echoes(); }, protection_.prover(),
            protection_.guard() != nullptr),
        discovery_(describe(), surroundings_.neighbourhood(), discovery_limits(setup.config),
                   *runtime_->transport, *this, monotonic_now(), protection_.take_guard()),
        reporter_({*this, mutex_, discovery_, *wiring_}),
        discovery_loop_({*runtime_, mutex_, discovery_, *wiring_, surroundings_, reporter_,
                         [this](Instant now) { update_self(now); }}),
        service_loop_(*runtime_, *wiring_, discovery_loop_) {}

  ~LocalParticipant() override { LocalParticipant::close(); }

  core::Guid guid() const noexcept override {
    return {runtime_->prefix, core::EntityId::participant};
  }
  const Config& config() const noexcept override { return runtime_->config; }

  void enable() override {
    const std::scoped_lock lock(runtime_->drive_mutex, mutex_);
    if (std::exchange(enabled_, true) || closed_) return;
    runtime_->enabled_at.store(monotonic_now());
    discovery_loop_.look_up_names();
    if (!config().threads) {
      runtime_->drive = [this](Instant deadline) { service_loop_.run_once(deadline); };
      return;
    }
    service_thread_ = start_thread("gannet-service", config().service_thread, service_loop_);
    discovery_thread_ = start_thread("gannet-discover", config().discovery_thread, discovery_loop_);
  }

  void set_user_data(const core::Octets& user_data) override {
    const Change change(*this);
    setup_.user_data = user_data;
    if (!closed_) update_self(monotonic_now());
  }

  void close() noexcept override {
    std::vector<std::shared_ptr<Endpoint>> open;
    {
      const std::scoped_lock lock(mutex_);
      if (std::exchange(closing_, true)) return;
      open = wiring_->endpoints();
    }
    const auto writers = std::ranges::find_if(open, [](const auto& endpoint) {
      return dynamic_cast<const Writer*>(endpoint.get()) != nullptr;
    });
    std::for_each(open.begin(), writers, [](const auto& reader) { reader->close(); });
    std::for_each(writers, open.end(),
                  [](const auto& writer) { static_cast<Writer&>(*writer).begin_closing(); });
    std::for_each(writers, open.end(), [](const auto& writer) { writer->close(); });
    surroundings_.names().stop();
    stopping_.store(true);
    runtime_->alarm.wake();
    discovery_loop_.wake();
    if (service_thread_.joinable()) service_thread_.join();
    if (discovery_thread_.joinable()) discovery_thread_.join();

    const std::scoped_lock lock(runtime_->drive_mutex, mutex_);
    runtime_->drive = nullptr;
    // Endpoints cannot reach a participant that is being destroyed, so it retracts them itself.
    for (const auto& endpoint : open) forget(endpoint->guid().entity);
    if (enabled_) discovery_.leave(monotonic_now());
    // Routes keep endpoints, which keep the runtime, so none may be left.
    Dispatcher& dispatcher = runtime_->dispatcher;
    for (dispatcher.consolidate_routes(); dispatcher.keeps_old_routes();
         dispatcher.consolidate_routes()) {
      std::this_thread::sleep_for(std::chrono::microseconds(100));
    }
    wiring_.reset();
    closed_ = true;
  }

  std::shared_ptr<Group> create_publisher(const core::Presentation& presentation) override {
    return std::make_shared<PublisherGroup>(next_guid(EntityKind::publisher), presentation);
  }
  std::shared_ptr<Group> create_subscriber(const core::Presentation& presentation) override {
    return std::make_shared<SubscriberGroup>(next_guid(EntityKind::subscriber), presentation);
  }
  std::shared_ptr<Writer> create_writer(const EndpointSetup& setup) override {
    return create<LocalWriter>(setup,
                               setup.type->keyed() ? EntityKind::keyed_writer : EntityKind::writer);
  }
  std::shared_ptr<Reader> create_reader(const EndpointSetup& setup) override {
    return create<LocalReader>(setup,
                               setup.type->keyed() ? EntityKind::keyed_reader : EntityKind::reader);
  }

  core::Guid put_topic(core::EndpointRecord topic,
                       std::shared_ptr<const xtypes::Type> type) override {
    const std::scoped_lock lock(mutex_);
    const Instant now = monotonic_now();
    const core::Guid guid = discovery_.put_topic(std::move(topic), std::move(type), now);
    if (discovery_.next_deadline() <= now) discovery_loop_.wake();  // mostly nobody seeks topics
    return guid;
  }
  void remove_topic(const core::Guid& topic) noexcept override {
    const Change change(*this);
    if (!closed_) discovery_.remove_topic(topic.entity);
  }
  std::vector<core::EndpointRecord> topics() override {
    const Change change(*this);
    if (!closed_) discovery_.seek_topics(monotonic_now());
    std::vector<core::EndpointRecord> all;
    discovery_.for_each_topic([&](const auto& record) { all.push_back(record); });
    return all;
  }

  void assert_liveliness() noexcept override {
    const Instant now = monotonic_now();
    runtime_->manual.last.store(now);
    runtime_->manual.announce_by.store(now);
    runtime_->alarm.wake();
  }

  bool ignore(InstanceHandle handle) override {
    const Change change(*this);
    std::optional<core::Guid> found;
    const auto consider = [&](const core::Guid& guid) {
      if (core::handle_of(guid) == handle) found = guid;
    };
    discovery_.for_each_participant(
        [&](const auto& record) { consider({record.prefix, core::EntityId::participant}); });
    discovery_.for_each_endpoint([&](const auto& record) { consider(record.guid); });
    if (found && !closed_) discovery_.ignore(*found, monotonic_now());
    return found.has_value();
  }
  void ignore_topic(const std::string& topic) override {
    const Change change(*this);
    if (!closed_) discovery_.ignore_topic(topic, monotonic_now());
  }

  void add_observer(Observer& observer) override {
    const std::scoped_lock lock(mutex_);
    observers_.push_back(&observer);
    discovery_.for_each_participant(
        [&](const auto& record) { observer.participant_changed(record, true); });
    for_each_listed([&](const auto& record) { observer.endpoint_changed(record, true); });
  }
  void remove_observer(Observer& observer) noexcept override {
    const std::scoped_lock lock(mutex_);
    std::erase(observers_, &observer);
  }

  std::vector<core::ParticipantRecord> participants() override {
    const std::scoped_lock lock(mutex_);
    std::vector<core::ParticipantRecord> all;
    discovery_.for_each_participant([&](const auto& record) { all.push_back(record); });
    return all;
  }
  std::vector<core::GuidPrefix> unreachable() override {
    const std::scoped_lock lock(mutex_);
    return discovery_.unreachable(monotonic_now());
  }
  std::vector<RefusedParticipant> refused_participants() {
    const std::scoped_lock lock(mutex_);
    return protection_.guard() != nullptr ? protection_.guard()->refusals(monotonic_now())
                                          : std::vector<RefusedParticipant>();
  }
  std::string objection(core::EndpointRecord endpoint) {
    if (protection_.guard() == nullptr) return {};
    const std::scoped_lock lock(mutex_);
    endpoint.guid.prefix = protection_.prefix();
    protection_.guard()->vet(endpoint);
    return endpoint.objection;
  }
  std::vector<core::EndpointRecord> endpoints() override {
    const std::scoped_lock lock(mutex_);
    std::vector<core::EndpointRecord> all;
    for_each_listed([&](const auto& record) { all.push_back(record); });
    return all;
  }
  std::optional<core::EndpointRecord> find_endpoint(InstanceHandle handle) override {
    const std::scoped_lock lock(mutex_);
    std::optional<core::EndpointRecord> found;
    discovery_.for_each_endpoint([&](const auto& record) {
      if (core::handle_of(record.guid) == handle) found = record;
    });
    return found;
  }
  std::shared_ptr<const xtypes::Type> resolve_type(const core::Guid& endpoint) override {
    const Change change(*this);
    return closed_ ? nullptr : discovery_.resolve_type(endpoint, monotonic_now());
  }

  std::vector<core::Guid> held_readers(const Writer& writer) override {
    const std::scoped_lock lock(mutex_);
    return closed_ ? std::vector<core::Guid>() : wiring_->held_readers(writer.guid().entity);
  }
  void release_reader(const Writer& writer, const core::Guid& reader,
                      std::shared_ptr<const core::ChangeFilter> filter) override {
    const Change change(*this);
    if (!closed_) wiring_->release_reader(writer.guid().entity, reader, std::move(filter));
  }

  void poll(Duration timeout) override {
    const std::scoped_lock lock(runtime_->drive_mutex);
    if (runtime_->drive) runtime_->drive(core::after(monotonic_now(), timeout));
  }
  int descriptor() const noexcept override { return service_loop_.descriptor(); }

  ParticipantStatistics statistics() override {
    const std::scoped_lock lock(mutex_);
    const Dispatcher& dispatcher = runtime_->dispatcher;
    const net::TransportStatistics network = runtime_->transport->statistics();
    return {.datagrams = dispatcher.datagrams() + discovery_loop_.datagrams(),
            .dropped_malformed = dispatcher.malformed() + discovery_loop_.malformed() +
                                 discovery_.statistics().malformed,
            .dropped_over_limit =
                refused_by_participant(runtime_->limit_log) + discovery_.statistics().over_limit,
            .dropped_unauthenticated = network.unauthenticated,
            .dropped_by_kernel = network.kernel_drops,
            .send_failures = network.send_failures,
            .udp_backend = std::string(net::to_string(runtime_->transport->backend()))};
  }

  void announce(LocalEndpoint& endpoint, core::EndpointRecord record) override {
    std::vector<std::shared_ptr<Strand>> linked;
    {
      const Change change(*this);
      if (closed_ || wiring_->find(endpoint.id().entity) == nullptr) return;
      put_endpoint(endpoint, std::move(record));
      linked = wiring_->take_linked();
    }
    // A match within the participant holds for the next write, which would not wait for it.
    for (const auto& writer : linked) const Strand::Guard guard(*writer);
  }

  void retract(LocalEndpoint& endpoint) noexcept override {
    const Change change(*this);
    if (!closed_) forget(endpoint.id().entity);
  }

 private:
  void put_endpoint(LocalEndpoint& endpoint, core::EndpointRecord record) {
    if (record.qos.multicast && !record.is_writer()) {
      record.multicast = runtime_->transport->multicast_locators(net::Channel::data);
      if (record.multicast.empty()) {
        core::log(LogLevel::warning, "topic '" + record.topic +
                                         "': multicast data needs GANNET_MULTICAST_DATA and an "
                                         "interface that can multicast; using unicast");
      }
    }
    discovery_.put_endpoint(std::move(record), endpoint.type().type(), monotonic_now());
    endpoint_changed(*discovery_.find_endpoint(endpoint.id()), true);
  }

  // The lock, for a call that may give discovery an earlier deadline than the loop knows of.
  class Change {
   public:
    explicit Change(LocalParticipant& participant)
        : lock_(participant.mutex_), loop_(participant.discovery_loop_) {}
    ~Change() { loop_.wake(); }

   private:
    std::scoped_lock<std::mutex> lock_;
    DiscoveryLoop& loop_;
  };

  template <class Loop>
  std::thread start_thread(const char* name, const ThreadSettings& settings, Loop& loop) {
    return start_without_signals<std::thread>([this, name, settings, &loop] {
      configure_thread(name, settings);
      while (!stopping_.load()) loop.run_once(core::never);
    });
  }

  core::ParticipantRecord describe() const {
    const net::Transport& transport = *runtime_->transport;
    core::Properties properties = without_secrets(setup_.properties);
    for (const core::Properties& more : {process_properties(), wiring_->properties()}) {
      properties.insert(properties.end(), more.begin(), more.end());
    }
    return {.prefix = runtime_->prefix,
            .domain = setup_.domain,
            .domain_tag = setup_.config.domain_tag,
            .discovery_unicast = surroundings_.announced_locators(net::Channel::discovery),
            .discovery_multicast = transport.multicast_locators(net::Channel::discovery),
            .data_unicast = surroundings_.announced_locators(net::Channel::data),
            .lease = setup_.config.lease,
            .user_data = setup_.user_data,
            .properties = std::move(properties)};
  }

  void for_each_listed(core::FunctionRef<void(const core::EndpointRecord&)> visit) const {
    discovery_.for_each_endpoint([&](const core::EndpointRecord& record) {
      if (record.topic != report_topic) visit(record);
    });
  }

  void update_self(Instant now) {
    discovery_.update_self(describe(), surroundings_.neighbourhood(), now);
    participant_changed(discovery_.self(), true);
  }

  core::Guid next_guid(EntityKind kind) {
    const std::uint32_t number = entities_.fetch_add(1) + 1;
    if (number >= 1U << 24) throw std::length_error("a participant can create 16 million entities");
    return {runtime_->prefix, entity_id(number, kind)};
  }

  template <class Kind>
  std::shared_ptr<Kind> create(const EndpointSetup& setup, EntityKind kind) {
    EndpointContext context{runtime_, weak_from_this(), next_guid(kind)};
    if (protection_.guard() != nullptr && setup.announced) {
      core::EndpointRecord record{.guid = context.guid, .topic = setup.topic, .qos = setup.qos};
      const std::scoped_lock lock(mutex_);
      protection_.guard()->vet(record);
      if (!record.objection.empty()) throw std::invalid_argument(record.objection);
      context.hides_keys = has_attribute(record, core::endpoint_attribute::key_protected);
    }
    auto endpoint = std::make_shared<Kind>(context, setup);
    const std::scoped_lock lock(mutex_);
    if (closing_) throw std::invalid_argument("the participant is closed");
    wiring_->add(endpoint);
    return endpoint;
  }

  void forget(core::EntityId endpoint) {
    if (const core::EndpointRecord* const known =
            discovery_.find_endpoint({runtime_->prefix, endpoint})) {
      const core::EndpointRecord record = *known;
      const LocalEndpoint* const local = wiring_->find(endpoint);
      discovery_.remove_endpoint(endpoint, monotonic_now(),
                                 local != nullptr ? local->last_sequence() : 0);
      endpoint_changed(record, false);
    }
    wiring_->remove(endpoint);
  }

  std::vector<core::Path> paths_to(std::span<const core::Locator> offered) override {
    return runtime_->transport->paths_to(offered);
  }
  void participant_changed(const core::ParticipantRecord& participant, bool present) override {
    if (present && !participant.identity_class.empty() && protection_.guard() == nullptr &&
        !std::exchange(has_heard_certificate_, true)) {
      core::log(LogLevel::warning, core::participant_name(participant.prefix) +
                                       " has a certificate and this one has none; to meet it on "
                                       "protected topics, set GANNET_SECURITY");
    }
    if (wiring_) wiring_->participant_changed(participant, present);
    for (Observer* const observer : observers_) observer->participant_changed(participant, present);
  }
  void endpoint_changed(const core::EndpointRecord& endpoint, bool present) override {
    if (endpoint.topic == report_topic) {
      reporter_.endpoint_changed(endpoint, present);
    } else {
      for (Observer* const observer : observers_) observer->endpoint_changed(endpoint, present);
    }
    if (present) return;
    const auto first = refusals_.lower_bound({endpoint.guid, core::EntityId::unknown});
    const auto last = refusals_.upper_bound({endpoint.guid, core::EntityId{UINT32_MAX}});
    for (auto refusal = first; refusal != last; ++refusal) {
      if (LocalEndpoint* const local = wiring_->find(refusal->second)) {
        local->forget_refusal(endpoint.guid);
      }
    }
    refusals_.erase(first, last);
  }
  void matched(core::EntityId local, const core::EndpointRecord& other,
               const core::ParticipantRecord& owner) override {
    wiring_->matched(
        local, other, owner,
        owner.is_gannet ? xtypes::Encoding{} : discovery_.encoding_at(other.guid, local));
    if (wiring_->holds(local, other.guid)) endpoint_changed(other, true);
  }
  void unmatched(core::EntityId local, const core::Guid& other) override {
    wiring_->unmatched(local, other, discovery_.parting_of(other));
  }
  void refused(core::EntityId local, const core::EndpointRecord& other,
               const core::Refusal& refusal) override {
    if (LocalEndpoint* const endpoint = wiring_->find(local)) {
      endpoint->report_refusal(other.guid, refusal);
      refusals_.emplace(other.guid, local);
    }
  }
  void liveliness_asserted(const core::GuidPrefix& participant, core::Liveliness kind) override {
    wiring_->liveliness_asserted(participant, kind, false);
  }
  void liveliness_proved(const core::GuidPrefix& participant, core::Liveliness kind) override {
    wiring_->liveliness_asserted(participant, kind, true);
  }
  void echoed(const core::GuidPrefix& participant, Instant now) override {
    wiring_->end_echo(participant, now);
  }

  ParticipantSetup setup_;
  Protection protection_;
  const std::shared_ptr<Runtime> runtime_;
  std::atomic<std::uint32_t> entities_{0};
  std::atomic<bool> stopping_{false};
  std::thread service_thread_;
  std::thread discovery_thread_;

  std::mutex mutex_;  // guards all below. Under it nobody waits for an endpoint
  bool enabled_ = false;
  bool closing_ = false;
  bool closed_ = false;
  bool has_heard_certificate_ = false;
  std::vector<Observer*> observers_;
  std::set<std::pair<core::Guid, core::EntityId>> refusals_;
  Surroundings surroundings_;
  std::optional<Wiring> wiring_;  // ends on closing, and with it the sockets that peers watch
  core::Discovery discovery_;
  Reporter reporter_;
  DiscoveryLoop discovery_loop_;
  ServiceLoop service_loop_;
};

}  // namespace

std::vector<RefusedParticipant> refused_by(Participant& participant) {
  return static_cast<LocalParticipant&>(participant).refused_participants();
}

std::string objection_to(Participant& participant, const std::string& topic, bool writes,
                         const std::vector<std::string>& partitions) {
  const core::EntityId without_key{writes ? 0x03U : 0x04U};
  core::EndpointRecord endpoint{.guid = {{}, without_key}, .topic = topic};
  endpoint.qos.partitions = partitions;
  return static_cast<LocalParticipant&>(participant).objection(std::move(endpoint));
}

std::shared_ptr<Participant> Participant::create(const ParticipantSetup& setup) {
  // The log is the process's, so only a participant that asks for a change makes one.
  if (setup.config.log != Config{}.log) set_log_level(setup.config.log);
  shm::require_kernel();
  return std::make_shared<LocalParticipant>(setup);
}

}  // namespace gannet::engine
