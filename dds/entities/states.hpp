// The state of each kind of entity. Members are guarded by the GraphLock, unless they are constant,
// atomic, or set once by `start` and used only after the entity is seen to be enabled.
#pragma once

#include "dds/entities/entity_state.hpp"
#include "dds/entities/qos_rules.hpp"
#include "dds/pub/Publisher.hpp"
#include "dds/sub/Subscriber.hpp"
#include "dds/topic/AnyTopic.hpp"
#include "engine/api/engine.hpp"

namespace gannet::detail {

class ContentFilter;
class Dispatcher;
class SamplePool;

class ParticipantState final : public EntityState {
 public:
  // What the process shares.
  struct Registry {
    bool enables_participants() const {
      return factory_qos.policy<dds::core::policy::EntityFactory>().autoenable_created_entities();
    }

    std::vector<ParticipantState*> participants;
    dds::domain::qos::DomainParticipantFactoryQos factory_qos;
    std::optional<dds::domain::qos::DomainParticipantQos> default_qos;
    std::atomic<bool> uses_default_file = false;
  };
  static Registry& registry();

  ParticipantState(std::uint32_t id, const dds::domain::qos::DomainParticipantQos& initial,
                   const Config& config);

  core::InstanceHandle handle() const override { return core::handle_of(engine->guid()); }
  bool enables_children() const override;
  void check_announcement() const override;
  void announce() override;
  void start_dispatcher();
  // Waits, without the GraphLock, until discovery makes `done` true. False at the timeout.
  bool await_discovery(core::FunctionRef<bool()> done, core::Duration timeout) const;

  const std::uint32_t domain;
  const std::shared_ptr<engine::Participant> engine;
  const dds::domain::DomainParticipant borrowed{borrow(*this)};
  dds::domain::qos::DomainParticipantQos qos;
  dds::pub::qos::PublisherQos default_publisher_qos;
  dds::sub::qos::SubscriberQos default_subscriber_qos;
  dds::topic::qos::TopicQos default_topic_qos;
  // What its publishers and subscribers start with.
  std::tuple<dds::pub::qos::DataWriterQos, dds::sub::qos::DataReaderQos> default_endpoint_qos;
  std::shared_ptr<Dispatcher> dispatcher;  // from its first listener on; always, without threads

  std::mutex builtin_mutex;  // before the GraphLock; held while built-in entities are made
  std::weak_ptr<Object> builtin_subscriber;

 private:
  void inherit() noexcept override;
  void join() override;
  void start() override;
  void leave() noexcept override;
  void stop() noexcept override;
};

// Fills the reader of a built-in topic for as long as it lives.
class Feed {
 public:
  using Factory = std::unique_ptr<Feed> (*)(engine::Participant&, engine::Reader&);
  virtual ~Feed() = default;
};

struct TopicFilter {
  core::ContentFilter text;
  std::shared_ptr<const ContentFilter> compiled;
};

// A topic, or a filtered topic, which has a `related` one.
class TopicState final : public EntityState {
 public:
  TopicState(ParticipantState& owner, std::string topic_name, const TopicType& type,
             const dds::topic::qos::TopicQos& initial);
  TopicState(TopicState& topic, std::string filter_name, core::ContentFilter text,
             std::shared_ptr<const ContentFilter> compiled);

  // What identifies a topic in every participant follows from its name.
  static core::Guid guid_of(const std::string& name);

  core::InstanceHandle handle() const override { return core::handle_of(guid_of(name)); }
  void check_announcement() const override;
  void announce() override;
  std::vector<EndpointState*> status_sources() override { return endpoints; }
  std::uint32_t source_statuses(std::uint32_t mask) const override {
    return mask & engine::status::inconsistent_topic;
  }
  std::uint32_t status_changes() override;
  // Moves the endpoints' counts into `inconsistent`.
  void collect_inconsistencies();

  const std::string name;
  const std::string type_name;
  const std::shared_ptr<const xtypes::TypeSupport> support;
  const std::shared_ptr<TopicState> related;
  const dds::topic::TopicDescription borrowed{borrow(*this)};
  dds::topic::qos::TopicQos qos;
  std::vector<EndpointState*> endpoints;  // a topic's include those of its filtered topics
  engine::CountStatus inconsistent;
  TopicFilter filter;                 // of a filtered topic
  Feed::Factory make_feed = nullptr;  // for a built-in topic

 private:
  void inherit() noexcept override;
  void join() override;
  void start() override { put_topic(); }
  void stop() noexcept override;
  void put_topic();

  core::Guid announced_;
};

class GroupState : public EntityState {
 public:
  GroupState(Sort::Kind kind, ParticipantState& owner)
      : EntityState(Sort::entity | kind, nullptr, hold(owner), owner) {}

  core::InstanceHandle handle() const override { return core::handle_of(group->guid()); }
  void check_announcement() const override;
  void announce() override;
  virtual void store_qos(core::Qos& into) const = 0;
  std::vector<EndpointState*> endpoints() const;

  std::shared_ptr<engine::Group> group;

 private:
  void start() override;
};

template <class Handle, class GroupQos, class EndpointQos>
class GroupOf : public GroupState {
 public:
  GroupOf(ParticipantState& owner, const GroupQos& initial)
      : GroupState(Handle::sort().kind, owner),
        qos(verified(initial)),
        default_endpoint_qos(std::get<EndpointQos>(owner.default_endpoint_qos)) {}

  void store_qos(core::Qos& into) const override { store_all(qos, into); }
  bool enables_children() const override {
    return qos.template policy<dds::core::policy::EntityFactory>().autoenable_created_entities();
  }

  const Handle borrowed{borrow(*this)};
  GroupQos qos;
  EndpointQos default_endpoint_qos;
};

using PublisherState =
    GroupOf<dds::pub::Publisher, dds::pub::qos::PublisherQos, dds::pub::qos::DataWriterQos>;

class SubscriberState final : public GroupOf<dds::sub::Subscriber, dds::sub::qos::SubscriberQos,
                                             dds::sub::qos::DataReaderQos> {
 public:
  using GroupOf::GroupOf;

  std::vector<EndpointState*> status_sources() override { return endpoints(); }
  std::uint32_t source_statuses(std::uint32_t mask) const override {
    return (mask & data_on_readers) != 0 ? engine::status::data_available : 0;
  }
  std::uint32_t status_changes() override;
};

class EndpointState : public EntityState {
 public:
  EndpointState(Sort::Kind kind, GroupState& owner, TopicState& subject);

  core::InstanceHandle handle() const override { return core::handle_of(endpoint->guid()); }
  void check_announcement() const override;
  void announce() override;
  std::vector<EndpointState*> status_sources() override { return {this}; }
  std::uint32_t source_statuses(std::uint32_t mask) const override {
    return mask & ~engine::status::inconsistent_topic;
  }
  std::uint32_t status_changes() override;

  // Without the GraphLock.
  dds::core::InstanceHandleSeq matches() const;
  core::EndpointRecord match(const dds::core::InstanceHandle& other) const;

  GroupState& group;
  const std::shared_ptr<TopicState> description;
  TopicState& topic;  // the description, or the topic that it filters
  std::shared_ptr<engine::Endpoint> endpoint;
  bool of_service = false;       // which enables the engine's endpoint itself
  std::function<bool()> errand;  // a service's work for `poll`. It returns whether there was any

 protected:
  virtual void store_qos(core::Qos& into) const = 0;
  engine::EndpointSetup setup() const;
  // Keeps the engine's endpoint, or closes it if `prepare` throws.
  void launch(const std::shared_ptr<engine::Endpoint>& created, core::FunctionRef<void()> prepare);
  void leave() noexcept override;
  void stop() noexcept override;

 private:
  void join() override;
  void sources_changed() const;
};

class WriterState final : public EndpointState {
 public:
  WriterState(PublisherState& owner, TopicState& subject,
              const dds::pub::qos::DataWriterQos& initial)
      : EndpointState(Sort::writer, owner, subject), qos(verified(initial)) {}

  // Set while the writer is enabled. Its release publishes the four members that follow.
  std::atomic<engine::Writer*> live{nullptr};
  std::uint32_t loan_size = 0;
  std::uint32_t object_offset = 0;   // in a loan
  std::shared_ptr<SamplePool> pool;  // null if samples are lent in place
  xtypes::Representation representation{};

  dds::pub::qos::DataWriterQos qos;

 private:
  void store_qos(core::Qos& into) const override { store_all(qos, into); }
  void start() override;
  void leave() noexcept override;
  void inherit() noexcept override;
  void begin_stopping() noexcept override;
};

class ReaderState final : public EndpointState {
 public:
  struct alignas(4) States {
    std::uint8_t sample = core::state::read | core::state::not_read;
    std::uint8_t view = core::state::is_new | core::state::not_new;
    std::uint8_t instance = core::state::alive | core::state::disposed | core::state::no_writers;
    std::uint8_t unused = 0;  // makes it a lock-free size
  };

  ReaderState(SubscriberState& owner, TopicState& subject,
              const dds::sub::qos::DataReaderQos& initial)
      : EndpointState(Sort::reader, owner, subject), qos(verified(initial)) {}

  std::uint32_t status_changes() override;
  // Hands the description's filter to the engine.
  void apply_filter(engine::Reader& reader) const;

  std::atomic<engine::Reader*> live{nullptr};  // set while the reader is enabled
  std::atomic<States> default_states{States{}};
  // Data is available still: only `on_data_on_readers` has been told of it.
  std::atomic<bool> data_unclaimed{false};
  dds::sub::qos::DataReaderQos qos;

 private:
  void store_qos(core::Qos& into) const override { store_all(qos, into); }
  void start() override;
  void leave() noexcept override;
  void inherit() noexcept override;

  std::unique_ptr<Feed> feed_;
};

// The engine's writer or reader. Throws unless the entity is enabled.
template <class State>
auto& engine_of(const dds::core::Reference& handle) {
  enabled_state_of<State>(handle);
  auto* live = state_of<State>(handle).live.load(std::memory_order_acquire);
  if (live == nullptr) fail(Error::closed, "use an endpoint");
  return *live;
}

// Here an unknown instance is a bad argument, and elsewhere a precondition that is not met.
template <class State>
Error key_of_instance(const dds::core::Reference& handle, const dds::core::InstanceHandle& instance,
                      void* key) {
  auto& endpoint = engine_of<State>(handle);
  const Error error =
      instance.is_nil() ? Error::unknown_instance : endpoint.key_value(instance.value(), key);
  if (error == Error::unknown_instance) {
    throw dds::core::InvalidArgumentError("key_value: the handle names no instance");
  }
  return error;
}

// A status of an endpoint that is not yet enabled is all zeros.
template <class Status, class State, class Take>
Status take_status(const dds::core::Reference& handle, Take take) {
  auto* live = open_state_of<State>(handle).live.load(std::memory_order_acquire);
  return live != nullptr ? Status((live->*take)()) : Status();
}

template <class State, class Member>
auto read_member(const dds::core::Reference& handle, Member member) {
  const GraphLock lock;
  return open_state_of<State>(handle).*member;
}

template <class State, class Member, class Qos>
void change_default_qos(const dds::core::Reference& handle, Member member, const Qos& qos) {
  const GraphLock lock;
  open_state_of<State>(handle).*member = verified(qos);
}

// Gives a part of an entity's state a new value, and has `apply` pass it on. A change that is
// refused changes nothing. Needs the GraphLock.
template <class Part, class Value>
void change_announced(const EntityState& entity, Part& part, Value value,
                      core::FunctionRef<void()> apply) {
  Value former = part;
  part = std::move(value);
  bool applying = false;
  try {
    entity.check_announcement();
    applying = true;
    apply();
  } catch (...) {
    part = std::move(former);
    if (applying) apply();
    throw;
  }
}

template <class State, class Qos>
void change_qos(const dds::core::Reference& handle, const Qos& qos) {
  translate_errors([&] {
    const GraphLock lock;
    auto& state = open_state_of<State>(handle);
    if (state.enabled()) require_changeable(state.qos, qos);
    change_announced(state, state.qos, verified(qos), [&] { state.announce(); });
  });
}

// Ends a coherent set, an access or a suspension, and makes the handle nil so as to do it once.
Error end_scope(dds::core::Reference& group, Error (engine::Group::*end)());

// A group's open endpoints on that topic or filtered topic.
std::vector<dds::core::Entity> endpoints_on(const dds::core::Reference& group,
                                            const std::string& topic_name);

}  // namespace gannet::detail
