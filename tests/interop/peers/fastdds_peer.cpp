#include GENERATED_TYPES

#include "tests/interop/peers/accessor_walk.hpp"
#include "tests/interop/peers/fastdds_version.hpp"

namespace gannet::interop {
namespace {

FastDuration duration_of(int milliseconds) {
  if (milliseconds == 0) return {INT32_MAX, UINT32_MAX};
  return {milliseconds / 1000, static_cast<std::uint32_t>(milliseconds % 1000) * 1'000'000};
}

template <class Qos>
Qos endpoint_qos(const Settings& settings) {
  Qos qos;
  qos.reliability().kind =
      settings.reliable != 0 ? fast::RELIABLE_RELIABILITY_QOS : fast::BEST_EFFORT_RELIABILITY_QOS;
  qos.reliability().max_blocking_time = duration_of(60'000);
  qos.durability().kind = static_cast<fast::DurabilityQosPolicyKind>(settings.durable);
  qos.history().kind =
      settings.depth != 0 ? fast::KEEP_LAST_HISTORY_QOS : fast::KEEP_ALL_HISTORY_QOS;
  qos.history().depth = std::max(settings.depth, 1);
  if (settings.budget != 0) qos.latency_budget().duration = duration_of(settings.budget);
  qos.deadline().period = duration_of(settings.deadline);
  qos.liveliness().kind = static_cast<fast::LivelinessQosPolicyKind>(settings.liveliness);
  qos.liveliness().lease_duration = duration_of(settings.lease);
  qos.liveliness().announcement_period = duration_of(settings.lease / 4);
  qos.ownership().kind =
      settings.strength != 0 ? fast::EXCLUSIVE_OWNERSHIP_QOS : fast::SHARED_OWNERSHIP_QOS;
  qos.data_sharing().off();
  return qos;
}

template <class Qos>
Qos group_qos(const Settings& settings) {
  Qos qos;
  if (!settings.partition.empty()) qos.partition().push_back(settings.partition.c_str());
  return qos;
}

template <class T>
class FastEndpoint final : public Endpoint {
 public:
  FastEndpoint(fast::DomainParticipant& participant, fast::Topic* topic, const Settings& settings)
      : participant_(participant), by_topic_(settings.liveliness == 2) {
    if (settings.writer) {
      auto qos = endpoint_qos<fast::DataWriterQos>(settings);
      qos.ownership_strength().value = settings.strength;
      qos.writer_data_lifecycle().autodispose_unregistered_instances = false;
      heartbeat_period(qos) = duration_of(50);
      publisher_ = check(participant.create_publisher(group_qos<fast::PublisherQos>(settings)));
      writer_ = check(publisher_->create_datawriter(topic, qos));
    } else {
      subscriber_ = check(participant.create_subscriber(group_qos<fast::SubscriberQos>(settings)));
      reader_ =
          check(subscriber_->create_datareader(topic, endpoint_qos<fast::DataReaderQos>(settings)));
    }
  }
  ~FastEndpoint() override {
    writer_ != nullptr ? publisher_->delete_datawriter(writer_)
                       : subscriber_->delete_datareader(reader_);
  }

  Status status() override {
    using Reader = fast::DataReader;
    using Writer = fast::DataWriter;
    if (writer_ != nullptr) {
      return {
          get(writer_, &Writer::get_publication_matched_status).current_count, 0,
          static_cast<int>(
              get(writer_, &Writer::get_offered_incompatible_qos_status).last_policy_id),
          static_cast<int>(get(writer_, &Writer::get_offered_deadline_missed_status).total_count)};
    }
    return {
        get(reader_, &Reader::get_subscription_matched_status).current_count,
        get(reader_, &Reader::get_liveliness_changed_status).alive_count,
        static_cast<int>(
            get(reader_, &Reader::get_requested_incompatible_qos_status).last_policy_id),
        static_cast<int>(get(reader_, &Reader::get_requested_deadline_missed_status).total_count)};
  }

  void act(Action action, Walker& walker) override {
    T sample;
    walk(walker, sample);
    if (action == Action::write) check(writer_->write(&sample, fast::HANDLE_NIL));
    if (action == Action::dispose) check(writer_->dispose(&sample, fast::HANDLE_NIL));
    if (action == Action::unregister)
      check(writer_->unregister_instance(&sample, fast::HANDLE_NIL));
  }

  void assert_liveliness() override {
    check(by_topic_ ? writer_->assert_liveliness() : participant_.assert_liveliness());
  }

  void take(const std::function<void(const Taken&)>& each) override {
    T sample;
    fast::SampleInfo info;
    while (reader_->take_next_sample(&sample, &info) == fast_ok) {
      Walker walker;
      if (info.valid_data) walk(walker, sample);
      each({handle_bytes(info.instance_handle),
            info.instance_state == fast::ALIVE_INSTANCE_STATE ? InstanceState::alive
            : info.instance_state == fast::NOT_ALIVE_DISPOSED_INSTANCE_STATE
                ? InstanceState::disposed
                : InstanceState::abandoned,
            walker.printed()});
    }
  }

 private:
  template <class Entity, class Result>
  static Result get(Entity* entity, FastResult (Entity::*getter)(Result&)) {
    Result result;
    check((entity->*getter)(result));
    return result;
  }
  template <class Entity, class Result>
  static Result get(Entity* entity, FastResult (Entity::*getter)(Result&) const) {
    Result result;
    check((entity->*getter)(result));
    return result;
  }

  fast::DomainParticipant& participant_;
  bool by_topic_;
  fast::Publisher* publisher_ = nullptr;
  fast::Subscriber* subscriber_ = nullptr;
  fast::DataWriter* writer_ = nullptr;
  fast::DataReader* reader_ = nullptr;
};

void secure(fast::DomainParticipantQos& qos, const std::string& enclave) {
  auto& properties = qos.properties().properties();
  properties.emplace_back("dds.sec.auth.plugin", "builtin.PKI-DH");
  properties.emplace_back("dds.sec.access.plugin", "builtin.Access-Permissions");
  properties.emplace_back("dds.sec.crypto.plugin", "builtin.AES-GCM-GMAC");
  const auto add = [&](const std::string& name, const std::string& file) {
    properties.emplace_back("dds.sec." + name, "file://" + enclave + "/" + file);
  };
  add("auth.builtin.PKI-DH.identity_ca", "identity_ca.cert.pem");
  add("auth.builtin.PKI-DH.identity_certificate", "cert.pem");
  add("auth.builtin.PKI-DH.private_key", "key.pem");
  add("access.builtin.Access-Permissions.permissions_ca", "permissions_ca.cert.pem");
  add("access.builtin.Access-Permissions.governance", "governance.p7s");
  add("access.builtin.Access-Permissions.permissions", "permissions.p7s");
}

class FastParticipant final : public Participant {
 public:
  explicit FastParticipant(int lease) {
    fast::DomainParticipantQos qos;
    auto& discovery = qos.wire_protocol().builtin.discovery_config;
    discovery.leaseDuration = duration_of(lease);
    discovery.leaseDuration_announcementperiod = duration_of(std::min(lease / 4, 500));
    use_udp_only(qos);
    if (const char* const enclave = std::getenv("GANNET_SECURITY")) secure(qos, enclave);
    participant_ = check(factory_->create_participant(0, qos));
    check(fast::TypeSupport(new ::interop::SamplePubSubType).register_type(participant_));
    check(fast::TypeSupport(new ::interop::NamedPubSubType).register_type(participant_));
  }
  ~FastParticipant() override {
    participant_->delete_contained_entities();
    factory_->delete_participant(participant_);
  }

  std::unique_ptr<Endpoint> create(const Settings& settings) override {
    fast::Topic*& topic = topics_[settings.topic];
    if (topic == nullptr) {
      topic = check(participant_->create_topic(settings.topic, "interop::" + settings.type, {}));
    }
    if (settings.type == "Named") {
      return std::make_unique<FastEndpoint<::interop::Named>>(*participant_, topic, settings);
    }
    return std::make_unique<FastEndpoint<::interop::Sample>>(*participant_, topic, settings);
  }

 private:
  fast::DomainParticipantFactory* factory_ = fast::DomainParticipantFactory::get_instance();
  fast::DomainParticipant* participant_ = nullptr;
  std::map<std::string, fast::Topic*> topics_;
};

std::unique_ptr<Participant> join(int lease) { return std::make_unique<FastParticipant>(lease); }

}  // namespace
}  // namespace gannet::interop

int main(int argc, char** argv) {
  return gannet::interop::run_script(argc, argv, gannet::interop::join);
}
