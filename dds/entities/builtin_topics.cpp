#include "dds/entities/builtin_topics.hpp"

#include <algorithm>
#include <cstring>
#include <map>

#include "core/base/log.hpp"
#include "core/discovery/record_codec.hpp"
#include "dds/entities/announcements.hpp"

namespace gannet::detail {
namespace {

using dds::topic::BuiltinTopicKey;
using dds::topic::ParticipantBuiltinTopicData;
using dds::topic::PublicationBuiltinTopicData;
using dds::topic::SubscriptionBuiltinTopicData;
using dds::topic::TopicBuiltinTopicData;

core::Guid guid_in(const core::EndpointRecord& record) { return record.guid; }
core::Guid guid_in(const core::ParticipantRecord& record) {
  return {record.prefix, core::EntityId::participant};
}
void name_record(core::EndpointRecord& record, const core::Guid& guid) { record.guid = guid; }
void name_record(core::ParticipantRecord& record, const core::Guid& guid) {
  record.prefix = guid.prefix;
}

void assign_key(const BuiltinTopicKey& from, xtypes::Key& key) {
  const auto bytes = std::as_bytes(std::span(from.value()));
  key.assign(bytes.begin(), bytes.end());
}

// The samples travel from discovery to the reader as discovery's own parameter lists. They are
// never written, so the calls of a writer fail.
template <class Data>
class BuiltinSupport final : public xtypes::TypeSupport {
  using Record = std::conditional_t<std::is_same_v<Data, ParticipantBuiltinTopicData>,
                                    core::ParticipantRecord, core::EndpointRecord>;
  using Representation = xtypes::Representation;

 public:
  explicit BuiltinSupport(const char* name) : name_(name) {}

  std::string_view name() const noexcept override { return name_; }
  std::shared_ptr<const xtypes::Type> type() const override { return nullptr; }
  bool keyed() const noexcept override { return true; }
  Representation default_representation() const noexcept override { return Representation::xcdr1; }
  xtypes::Encapsulation encapsulation(Representation) const noexcept override {
    return core::record_encapsulation;
  }
  std::optional<std::size_t> max_size(Representation) const noexcept override { return {}; }
  std::optional<xtypes::PlainLayout> plain_layout(Representation) const noexcept override {
    return {};
  }
  bool valid_in_place(const void*) const noexcept override { return false; }
  void* create_sample() const override { return new Data; }
  void destroy_sample(void* sample) const noexcept override { delete static_cast<Data*>(sample); }
  void reset_sample(void* sample) const override { *static_cast<Data*>(sample) = Data(); }
  std::size_t size_bound(const void*, Representation) const noexcept override { return 0; }
  std::optional<std::size_t> encode_sample(const void*, Representation,
                                           std::span<std::byte>) const noexcept override {
    return {};
  }

  // Unlike the data path, discovery may allocate.
  bool is_valid(const xtypes::Payload& payload) const noexcept override {
    try {
      Record record;
      return static_cast<bool>(core::decode_record(payload, record));
    } catch (const std::bad_alloc&) {
      return false;
    }
  }
  bool decode_sample(const xtypes::Payload& payload, void* sample) const override {
    Record record;
    if (!core::decode_record(payload, record)) return false;
    *static_cast<Data*>(sample) = Data(announcement_of(std::move(record)));
    return true;
  }
  void key_of_sample(const void* sample, xtypes::Key& key) const override {
    assign_key(static_cast<const Data*>(sample)->key(), key);
  }
  bool key_of_payload(const xtypes::Payload& payload, xtypes::Key& key) const override {
    const std::optional<core::Guid> guid = core::decode_record_key(payload);
    if (guid) assign_key(BuiltinTopicKey(*guid), key);
    return guid.has_value();
  }
  bool key_of_key_payload(const xtypes::Payload& payload, xtypes::Key& key) const override {
    return key_of_payload(payload, key);
  }
  xtypes::Encapsulation key_payload(std::span<const std::byte> key, Representation,
                                    std::vector<std::byte>& body) const override {
    body = core::encode_record_key(guid_from(key));
    return core::record_encapsulation;
  }
  bool key_to_sample(std::span<const std::byte> key, void* sample) const override {
    Record record;
    name_record(record, guid_from(key));
    *static_cast<Data*>(sample) = Data(announcement_of(std::move(record)));
    return true;
  }
  xtypes::KeyHash key_hash(std::span<const std::byte> key) const noexcept override {
    xtypes::KeyHash hash{};
    std::copy_n(key.begin(), std::min(key.size(), hash.size()), hash.begin());
    return hash;
  }

 private:
  core::Guid guid_from(std::span<const std::byte> bytes) const {
    BuiltinTopicKey key;
    key.value(std::bit_cast<BuiltinTopicKey::Bytes>(key_hash(bytes)));
    return key.guid();
  }

  const char* name_;
};

core::EndpointRecord topic_part_of(const core::EndpointRecord& endpoint) {
  core::EndpointRecord topic{.guid = TopicState::guid_of(endpoint.topic),
                             .topic = endpoint.topic,
                             .type_name = endpoint.type_name};
  store_all(load_all<dds::topic::qos::TopicQos>(endpoint.qos), topic.qos);
  return topic;
}

struct KnownTopic {
  std::map<core::Guid, core::EndpointRecord> users;  // with what each says of the topic
  core::Guid speaker;
  std::optional<core::EndpointRecord> shown;
};

// Leaves out the participant's own entities (DDS 2.2.5). The engine's lock guards it.
template <class Data>
class BuiltinFeed final : public Feed, private engine::Observer {
 public:
  BuiltinFeed(engine::Participant& participant, engine::Reader& reader)
      : participant_(participant), own_(participant.guid().prefix), reader_(reader) {
    participant_.add_observer(*this);
  }
  BuiltinFeed(const BuiltinFeed&) = delete;
  BuiltinFeed& operator=(const BuiltinFeed&) = delete;
  ~BuiltinFeed() override { participant_.remove_observer(*this); }

 private:
  template <class Other>
  static constexpr bool feeds = std::is_same_v<Data, Other>;

  void participant_changed(const core::ParticipantRecord& record, bool present) override {
    if (feeds<ParticipantBuiltinTopicData> && record.prefix != own_) inject(record, present);
  }

  void endpoint_changed(const core::EndpointRecord& record, bool present) override {
    if (record.guid.prefix == own_) return;
    if (feeds<TopicBuiltinTopicData>) {
      topic_changed(record, present);
    } else if (record.is_writer() ? feeds<PublicationBuiltinTopicData>
                                  : feeds<SubscriptionBuiltinTopicData>) {
      inject(record, present);
    }
  }

  // A topic comes with its first endpoint and goes with its last. It shows what one of them says:
  // the first, until that leaves or another changes what it says.
  void topic_changed(const core::EndpointRecord& record, bool present) {
    KnownTopic& topic = topics_[record.topic];
    core::EndpointRecord said = topic_part_of(record);
    if (present) {
      const auto [user, added] = topic.users.try_emplace(record.guid, said);
      if (added ? topic.users.size() == 1 : user->second != said) topic.speaker = record.guid;
      user->second = std::move(said);
    } else {
      topic.users.erase(record.guid);
    }
    if (topic.users.empty()) {
      if (topic.shown) inject(*topic.shown, false);
      topics_.erase(record.topic);
      return;
    }
    if (!topic.users.contains(topic.speaker)) topic.speaker = topic.users.begin()->first;
    if (const core::EndpointRecord& current = topic.users.at(topic.speaker);
        topic.shown != current) {
      topic.shown = current;
      inject(current, true);
    }
  }

  template <class Record>
  void inject(const Record& record, bool present) {
    const core::Guid guid = guid_in(record);
    xtypes::Key key;
    assign_key(BuiltinTopicKey(guid), key);
    try {
      const auto body = present ? core::encode_record(record) : core::encode_record_key(guid);
      reader_.inject(present ? core::ChangeKind::alive : core::ChangeKind::disposed_unregistered,
                     key, core::handle_of(guid), {body, core::record_encapsulation});
    } catch (const std::invalid_argument& error) {
      core::log(LogLevel::warning,
                "a built-in topic leaves out " + core::to_string(guid) + ": " + error.what());
    }
  }

  engine::Participant& participant_;
  const core::GuidPrefix own_;
  engine::Reader& reader_;
  std::map<std::string, KnownTopic> topics_;
};

// A built-in entity lasts as long as its participant, and does not keep that open.
Link open_builtin(const std::shared_ptr<EntityState>& entity) {
  Link link = EntityState::open(entity, {});
  std::vector<std::shared_ptr<Object>> released;
  translate_errors([&] {
    const GraphLock lock;
    entity->enable();
    released.swap(entity->kept_open);
    entity->participant.kept_open.push_back(link.object);
  });
  return link;
}

template <class Data>
void open_builtin_reader(SubscriberState& subscriber, const std::string& topic_name,
                         const char* type_name) {
  dds::topic::qos::TopicQos qos;
  qos << dds::core::policy::Durability::TransientLocal()
      << dds::core::policy::Reliability::Reliable();
  const auto topic = std::make_shared<TopicState>(
      subscriber.participant, topic_name,
      TopicType{std::make_shared<BuiltinSupport<Data>>(type_name), &typeid(Data), {}}, qos);
  topic->make_feed = [](engine::Participant& participant,
                        engine::Reader& reader) -> std::unique_ptr<Feed> {
    return std::make_unique<BuiltinFeed<Data>>(participant, reader);
  };
  open_builtin(topic);
  open_builtin(std::make_shared<ReaderState>(subscriber, *topic, qos));
}

}  // namespace

Link open_builtin_subscriber(ParticipantState& participant) {
  const std::lock_guard lock(participant.builtin_mutex);
  Link link{participant.builtin_subscriber.lock()};
  if (link.object && !static_cast<EntityState&>(*link.object).closed()) return link;
  link = open_builtin(std::make_shared<SubscriberState>(
      participant, dds::sub::qos::SubscriberQos()
                       << dds::core::policy::Presentation::TopicAccessScope()));
  participant.builtin_subscriber = link.object;
  return link;
}

void provide_builtin_reader(SubscriberState& subscriber, const std::string& topic_name) {
  const std::lock_guard lock(subscriber.participant.builtin_mutex);
  if (subscriber.participant.builtin_subscriber.lock().get() != &subscriber ||
      !endpoints_on(subscriber.borrowed, topic_name).empty()) {
    return;
  }
  if (topic_name == dds::topic::participant_topic_name()) {
    open_builtin_reader<ParticipantBuiltinTopicData>(subscriber, topic_name,
                                                     "DDS::ParticipantBuiltinTopicData");
  } else if (topic_name == dds::topic::topic_topic_name()) {
    open_builtin_reader<TopicBuiltinTopicData>(subscriber, topic_name,
                                               "DDS::TopicBuiltinTopicData");
  } else if (topic_name == dds::topic::publication_topic_name()) {
    open_builtin_reader<PublicationBuiltinTopicData>(subscriber, topic_name,
                                                     "DDS::PublicationBuiltinTopicData");
  } else if (topic_name == dds::topic::subscription_topic_name()) {
    open_builtin_reader<SubscriptionBuiltinTopicData>(subscriber, topic_name,
                                                      "DDS::SubscriptionBuiltinTopicData");
  }
}

}  // namespace gannet::detail
