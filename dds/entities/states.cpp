#include "dds/entities/states.hpp"

#include <algorithm>
#include <condition_variable>

#include "core/discovery/record_codec.hpp"
#include "dds/core/QosProvider.hpp"
#include "dds/entities/content_filter.hpp"
#include "dds/entities/dispatcher.hpp"
#include "dds/entities/sample_pool.hpp"
#include "engine/api/security.hpp"

namespace gannet::detail {
namespace {

constexpr std::size_t max_name_length = 256;  // RTPS table 9.13

std::string checked_name(std::string name, const char* what) {
  if (name.empty() || name.size() > max_name_length || name.find('\0') != std::string::npos) {
    throw dds::core::InvalidArgumentError(std::string(what) + " '" + name.substr(0, 40) +
                                          "' must have 1 to 256 characters, none of them NUL");
  }
  return name;
}

const xtypes::TypeSupport& support_in(const TopicType& type) {
  if (!type.support) throw dds::core::InvalidArgumentError("the topic's type support is null");
  return *type.support;
}

std::shared_ptr<engine::Participant> create_engine(
    std::uint32_t domain, const dds::domain::qos::DomainParticipantQos& qos, const Config& config) {
  const policy::Property& properties = qos.policy<policy::Property>();
  for (const auto& [name, value] : properties.entries()) {
    if (asks_for_security(name, value)) throw dds::core::UnsupportedError(security_refusal(name));
  }
  std::shared_ptr<engine::Participant> created;
  translate_errors([&] {
    created = engine::Participant::create(
        {domain, config, qos.policy<dds::core::policy::UserData>().value(), properties.entries()});
  });
  return created;
}

// Counts what discovery reports, for a thread that waits for any of it.
class DiscoveryNews final : public engine::Observer {
 public:
  explicit DiscoveryNews(engine::Participant& participant) : participant_(participant) {
    participant_.add_observer(*this);
  }
  DiscoveryNews(const DiscoveryNews&) = delete;
  DiscoveryNews& operator=(const DiscoveryNews&) = delete;
  ~DiscoveryNews() { participant_.remove_observer(*this); }

  void await(core::Duration timeout) {
    std::unique_lock lock(mutex_);
    arrived_.wait_for(lock, timeout, [this] { return fresh_; });
    fresh_ = false;
  }

 private:
  void participant_changed(const core::ParticipantRecord&, bool) override {}
  void endpoint_changed(const core::EndpointRecord&, bool) override {
    const std::lock_guard lock(mutex_);
    fresh_ = true;
    arrived_.notify_one();
  }

  engine::Participant& participant_;
  std::mutex mutex_;
  std::condition_variable arrived_;
  bool fresh_ = false;
};

}  // namespace

ParticipantState::Registry& ParticipantState::registry() {
  // Never destroyed, since a handle with static storage may outlive it otherwise.
  static auto* const shared = new Registry;
  return *shared;
}

ParticipantState::ParticipantState(std::uint32_t id,
                                   const dds::domain::qos::DomainParticipantQos& initial,
                                   const Config& config)
    : EntityState(Sort::entity | Sort::participant, nullptr, nullptr, *this),
      domain(id),
      engine(create_engine(id, initial, config)),
      qos(initial) {
  if (!registry().uses_default_file) return;
  const dds::core::QosProvider provider = dds::core::QosProvider::Default();
  default_publisher_qos = provider.publisher_qos();
  default_subscriber_qos = provider.subscriber_qos();
  default_topic_qos = provider.topic_qos();
  default_endpoint_qos = {provider.datawriter_qos(), provider.datareader_qos()};
}

bool ParticipantState::enables_children() const {
  return qos.policy<dds::core::policy::EntityFactory>().autoenable_created_entities();
}

void ParticipantState::check_announcement() const {
  core::encode_record(
      core::ParticipantRecord{.user_data = qos.policy<dds::core::policy::UserData>().value()});
}

void ParticipantState::announce() {
  engine->set_user_data(qos.policy<dds::core::policy::UserData>().value());
}

void ParticipantState::start_dispatcher() {
  if (!dispatcher) dispatcher = Dispatcher::start(*this);
}

bool ParticipantState::await_discovery(core::FunctionRef<bool()> done,
                                       core::Duration timeout) const {
  if (done()) return true;
  const core::Instant deadline =
      core::after<core::Instant>(std::chrono::steady_clock::now(), timeout);
  DiscoveryNews news(*engine);
  while (!done()) {
    require_enabled();
    const core::Duration left = deadline - std::chrono::steady_clock::now();
    if (left.count() <= 0) return false;
    // In slices, so that a participant that closes meanwhile is noticed.
    const auto slice = std::min<core::Duration>(left, std::chrono::milliseconds(100));
    if (engine->config().threads) {
      news.await(slice);
    } else {
      engine->poll(slice);
    }
  }
  return true;
}

void ParticipantState::join() {
  if (!engine->config().threads) start_dispatcher();
  registry().participants.push_back(this);
}

void ParticipantState::start() { engine->enable(); }

void ParticipantState::leave() noexcept { std::erase(registry().participants, this); }

void ParticipantState::stop() noexcept {
  if (dispatcher) dispatcher->stop();
  engine->close();
}

TopicState::TopicState(ParticipantState& owner, std::string topic_name, const TopicType& type,
                       const dds::topic::qos::TopicQos& initial)
    : EntityState(Sort::entity | Sort::description | Sort::topic, type.sample, hold(owner), owner),
      name(checked_name(std::move(topic_name), "the topic name")),
      type_name(checked_name(type.name.empty() ? std::string(support_in(type).name()) : type.name,
                             "the type name")),
      support(type.support),
      qos(verified(initial)) {}

TopicState::TopicState(TopicState& topic, std::string filter_name, core::ContentFilter text,
                       std::shared_ptr<const ContentFilter> compiled)
    : EntityState(Sort::description | Sort::filtered_topic, topic.sample, topic.parent,
                  topic.participant),
      name(checked_name(std::move(filter_name), "the filtered topic's name")),
      type_name(topic.type_name),
      support(topic.support),
      related(hold(topic)),
      filter{std::move(text), std::move(compiled)} {}

core::Guid TopicState::guid_of(const std::string& name) {
  core::Guid guid{{}, core::EntityId{core::EndpointRecord::topic_kind}};
  std::uint64_t hash = 0xcbf29ce484222325U;  // FNV-1a, which is the same in every process
  for (const char letter : name) hash = (hash ^ static_cast<std::uint8_t>(letter)) * 0x100000001b3U;
  for (std::size_t i = 0; i < sizeof hash; ++i) {
    guid.prefix[i] = static_cast<std::uint8_t>(hash >> (8 * i));
  }
  return guid;
}

void TopicState::join() {
  if (!related) return;
  related->require_open();
  kept_open.push_back(related->share());
}

void TopicState::check_announcement() const {
  for (const EndpointState* endpoint : endpoints) endpoint->check_announcement();
}

void TopicState::announce() {
  for (EndpointState* endpoint : endpoints) endpoint->announce();
  if (enabled()) put_topic();
}

void TopicState::put_topic() {
  if (related || make_feed != nullptr) return;
  core::EndpointRecord record{.guid = announced_, .topic = name, .type_name = type_name};
  store_all(qos, record.qos);
  announced_ = participant.engine->put_topic(std::move(record), support->type());
}

void TopicState::stop() noexcept {
  if (announced_ != core::Guid{}) participant.engine->remove_topic(announced_);
}

void TopicState::collect_inconsistencies() {
  for (const EndpointState* user : endpoints) {
    if (!user->endpoint) continue;
    const std::int32_t fresh = user->endpoint->take_inconsistent_topic_status().total_change;
    inconsistent.total += fresh;
    inconsistent.total_change += fresh;
  }
}

std::uint32_t TopicState::status_changes() {
  const bool changed = std::ranges::any_of(endpoints, [this](const EndpointState* user) {
    return user->enabled() && source_statuses(user->endpoint->status_changes()) != 0;
  });
  return changed || inconsistent.total_change != 0 ? engine::status::inconsistent_topic : 0;
}

void GroupState::check_announcement() const {
  for (const EntityState* child : children) child->check_announcement();
}

void GroupState::announce() {
  for (EntityState* child : children) child->announce();
}

std::vector<EndpointState*> GroupState::endpoints() const {
  std::vector<EndpointState*> all;
  all.reserve(children.size());
  for (EntityState* child : children) all.push_back(static_cast<EndpointState*>(child));
  return all;
}

void GroupState::start() {
  core::Qos shared;
  store_qos(shared);
  group = is_a({Sort::publisher}) ? participant.engine->create_publisher(shared.presentation)
                                  : participant.engine->create_subscriber(shared.presentation);
}

std::uint32_t SubscriberState::status_changes() {
  const bool any = std::ranges::any_of(endpoints(), [](const EndpointState* reader) {
    return reader->enabled() &&
           (reader->endpoint->status_changes() & engine::status::data_available) != 0;
  });
  return any ? data_on_readers : 0;
}

EndpointState::EndpointState(Sort::Kind kind, GroupState& owner, TopicState& subject)
    : EntityState(Sort::entity | kind, subject.sample, hold(owner), owner.participant),
      group(owner),
      description(hold(subject)),
      topic(subject.related ? *subject.related : subject) {
  if (&subject.participant != &participant) {
    throw dds::core::PreconditionNotMetError("topic '" + subject.name +
                                             "' belongs to another participant");
  }
}

void EndpointState::check_announcement() const {
  // RTPS table 9.1: only the kind matters here.
  const auto kind = static_cast<core::EntityId>(is_a({Sort::writer}) ? 3 : 4);
  core::EndpointRecord record{
      .guid = {{}, kind}, .topic = topic.name, .type_name = topic.type_name, .qos = setup().qos};
  if (description->filter.compiled) record.filter = description->filter.text;
  core::encode_record(record);
  if (topic.make_feed != nullptr) return;  // a built-in topic's reader is not announced
  const std::string objection = engine::objection_to(*participant.engine, topic.name,
                                                     record.is_writer(), record.qos.partitions);
  if (!objection.empty()) throw dds::core::InvalidArgumentError(objection);
}

void EndpointState::announce() {
  if (enabled()) endpoint->set_qos(setup().qos);
}

std::uint32_t EndpointState::status_changes() {
  return enabled() ? source_statuses(endpoint->status_changes()) : 0;
}

dds::core::InstanceHandleSeq EndpointState::matches() const {
  dds::core::InstanceHandleSeq handles;
  for (const Connection& connection : endpoint->connections()) {
    handles.emplace_back(connection.handle);
  }
  return handles;
}

core::EndpointRecord EndpointState::match(const dds::core::InstanceHandle& other) const {
  std::optional<core::EndpointRecord> record = participant.engine->find_endpoint(other.value());
  if (!record || std::ranges::count(matches(), other) == 0) {
    throw dds::core::InvalidArgumentError("the handle is not that of a matched endpoint");
  }
  return std::move(*record);
}

engine::EndpointSetup EndpointState::setup() const {
  engine::EndpointSetup made{topic.name, topic.type_name, topic.support,
                             {},         group.group,     topic.make_feed == nullptr};
  store(topic.qos.policy<dds::core::policy::TopicData>(), made.qos);
  group.store_qos(made.qos);
  store_qos(made.qos);
  return made;
}

void EndpointState::launch(const std::shared_ptr<engine::Endpoint>& created,
                           core::FunctionRef<void()> prepare) {
  try {
    prepare();
  } catch (...) {
    created->close();
    throw;
  }
  endpoint = created;
  sources_changed();
}

void EndpointState::join() {
  if (description->closing() || topic.closing()) fail(Error::closed, "use a topic");
  kept_open.push_back(description->share());
  description->endpoints.push_back(this);
  if (description->related) topic.endpoints.push_back(this);
}

void EndpointState::leave() noexcept {
  if (endpoint) {
    const std::int32_t unseen = endpoint->take_inconsistent_topic_status().total_change;
    topic.inconsistent.total += unseen;
    topic.inconsistent.total_change += unseen;
  }
  std::erase(description->endpoints, this);
  std::erase(topic.endpoints, this);
  sources_changed();
}

void EndpointState::stop() noexcept {
  if (endpoint) endpoint->close();
}

void EndpointState::sources_changed() const {
  conditions_changed();
  group.conditions_changed();
  topic.conditions_changed();
  if (participant.dispatcher) participant.dispatcher->routes_changed();
}

void WriterState::start() {
  const std::shared_ptr<engine::Writer> writer = participant.engine->create_writer(setup());
  launch(writer, [&] {
    representation = writer->representation();
    if (const auto plain = topic.support->plain_layout(representation)) {
      loan_size = std::max(plain->body_size, plain->prefix_size + plain->object_size);
      object_offset = plain->prefix_size;
    } else {
      pool = std::make_shared<SamplePool>(topic.support);
    }
    if (!of_service) writer->enable();
  });
  live.store(writer.get(), std::memory_order_release);
}

void WriterState::begin_stopping() noexcept {
  if (endpoint) static_cast<engine::Writer&>(*endpoint).begin_closing();
}

void WriterState::leave() noexcept {
  live.store(nullptr, std::memory_order_release);
  EndpointState::leave();
}

std::uint32_t ReaderState::status_changes() {
  return EndpointState::status_changes() | (data_unclaimed ? engine::status::data_available : 0);
}

void ReaderState::apply_filter(engine::Reader& reader) const {
  const auto& [text, compiled] = description->filter;
  if (compiled) reader.set_filter(text, compiled);
}

void ReaderState::start() {
  const std::shared_ptr<engine::Reader> reader = participant.engine->create_reader(setup());
  launch(reader, [&] {
    apply_filter(*reader);
    if (!of_service) reader->enable();
    if (topic.make_feed != nullptr) feed_ = topic.make_feed(*participant.engine, *reader);
  });
  live.store(reader.get(), std::memory_order_release);
}

void ReaderState::leave() noexcept {
  live.store(nullptr, std::memory_order_release);
  feed_.reset();
  EndpointState::leave();
}

Error end_scope(dds::core::Reference& group, Error (engine::Group::*end)()) {
  const dds::core::Reference held = std::move(group);
  if (held.is_nil()) return Error::none;
  const auto& state = state_of<GroupState>(held);
  return state.enabled() ? (*state.group.*end)() : Error::closed;
}

std::vector<dds::core::Entity> endpoints_on(const dds::core::Reference& group,
                                            const std::string& topic_name) {
  std::vector<dds::core::Entity> found;
  const GraphLock lock;
  for (EndpointState* endpoint : open_state_of<GroupState>(group).endpoints()) {
    if (endpoint->description->name == topic_name) found.emplace_back(Link{endpoint->share()});
  }
  return found;
}

}  // namespace gannet::detail
