// See layer.hpp.
#include GENERATED_TYPES

#include <fastdds/dds/publisher/DataWriterListener.hpp>

#include <mutex>
#include <set>

#include "tests/interop/peers/fastdds_version.hpp"
#include "tests/ros2/peers/layer.hpp"

namespace gannet::interop {
namespace {

#if FASTDDS_VERSION_MAJOR >= 3
namespace rtps = eprosima::fastdds::rtps;
#else
namespace rtps = eprosima::fastrtps::rtps;
#endif
using sums::srv::dds_::Add_Request_;
using sums::srv::dds_::Add_Response_;

struct Layer {
  Layer() {
    fast::DomainParticipantQos qos;
    qos.wire_protocol().builtin.discovery_config.leaseDuration_announcementperiod = {0,
                                                                                     500'000'000};
    use_udp_only(qos);
    participant = check(fast::DomainParticipantFactory::get_instance()->create_participant(0, qos));
    check(
        fast::TypeSupport(new sums::srv::dds_::Add_Request_PubSubType).register_type(participant));
    check(
        fast::TypeSupport(new sums::srv::dds_::Add_Response_PubSubType).register_type(participant));
    requests = check(participant->create_topic(request_topic, request_type, {}));
    replies = check(participant->create_topic(reply_topic, reply_type, {}));
  }

  template <class Qos>
  static Qos service_qos() {
    Qos qos;
    qos.reliability().kind = fast::RELIABLE_RELIABILITY_QOS;
    qos.durability().kind = fast::VOLATILE_DURABILITY_QOS;
    qos.history().depth = 10;
    qos.data_sharing().off();
    return qos;
  }
  fast::DataWriter* writer(fast::Topic* topic, fast::DataWriterListener* listener = nullptr) const {
    auto qos = service_qos<fast::DataWriterQos>();
    heartbeat_period(qos) = {0, 50'000'000};
    return check(check(participant->create_publisher({}))->create_datawriter(topic, qos, listener));
  }
  fast::DataReader* reader(fast::Topic* topic) const {
    return check(check(participant->create_subscriber({}))
                     ->create_datareader(topic, service_qos<fast::DataReaderQos>()));
  }

  fast::DomainParticipant* participant;
  fast::Topic* requests;
  fast::Topic* replies;
};

class Matches final : public fast::DataWriterListener {
 public:
  bool has(const rtps::GUID_t& reader) {
    const std::scoped_lock lock(mutex_);
    return readers_.contains(reader);
  }

 private:
  void on_publication_matched(fast::DataWriter*,
                              const fast::PublicationMatchedStatus& status) override {
    const std::scoped_lock lock(mutex_);
    readers_.insert(rtps::iHandle2GUID(status.last_subscription_handle));
  }

  std::mutex mutex_;
  std::set<rtps::GUID_t> readers_;
};

void serve(const Layer& layer) {
  Matches matches;
  fast::DataReader* const reader = layer.reader(layer.requests);
  fast::DataWriter* const writer = layer.writer(layer.replies, &matches);
  say("ready");
  for (;;) {
    Add_Request_ request;
    fast::SampleInfo info;
    await("request",
          [&] { return reader->take_next_sample(&request, &info) == fast_ok && info.valid_data; });
    rtps::WriteParams parameters;
    parameters.related_sample_identity(info.sample_identity);
    const rtps::GUID_t named = info.related_sample_identity.writer_guid();
    if (named != rtps::GUID_t::unknown()) {
      parameters.related_sample_identity().writer_guid() = named;
      if (!within(patience_for_reader, [&] { return matches.has(named); })) continue;
    }
    Add_Response_ reply;
    reply.sum(request.a() + request.b());
    reply.words("Fast DDS");
    writer->write(&reply, parameters);
  }
}

class FastClient {
 public:
  explicit FastClient(const Layer& layer)
      : reader_(layer.reader(layer.replies)), writer_(layer.writer(layer.requests)) {}

  bool sees_server() const {
    fast::PublicationMatchedStatus readers;
    fast::SubscriptionMatchedStatus writers;
    check(writer_->get_publication_matched_status(readers));
    check(reader_->get_subscription_matched_status(writers));
    return readers.current_count != 0 && readers.current_count == writers.current_count;
  }

  void send(int a, int b) {
    Add_Request_ request;
    request.a(a);
    request.b(b);
    rtps::WriteParams parameters;
    parameters.related_sample_identity().writer_guid() = reader_->guid();
    writer_->write(&request, parameters);
    number_ = parameters.sample_identity().sequence_number();
  }

  bool take(std::int64_t& sum) {
    Add_Response_ reply;
    fast::SampleInfo info;
    if (reader_->take_next_sample(&reply, &info) != fast_ok || !info.valid_data) return false;
    const rtps::SampleIdentity& related = info.related_sample_identity;
    if (related.writer_guid() != reader_->guid() && related.writer_guid() != writer_->guid()) {
      return false;
    }
    if (related.sequence_number() != number_)
      throw std::runtime_error("a reply to another request");
    sum = reply.sum();
    return true;
  }

 private:
  fast::DataReader* reader_;
  fast::DataWriter* writer_;
  rtps::SequenceNumber_t number_;
};

}  // namespace
}  // namespace gannet::interop

int main(int count, char** arguments) {
  using namespace gannet::interop;
  const std::vector<std::string> words(arguments + 1, arguments + count);
  const Layer layer;
  if (words.at(0) == "serve") serve(layer);
  std::vector<FastClient> clients;
  while (std::ssize(clients) < std::stoi(words.at(1))) clients.emplace_back(layer);
  call_in_turn(clients, std::stoi(words.at(2)));
  check(layer.participant->delete_contained_entities());
  check(fast::DomainParticipantFactory::get_instance()->delete_participant(layer.participant));
}
