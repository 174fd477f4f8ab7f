#include <map>

#include "tests/interop/matrix/mirror.hpp"
#include "tests/interop/peers/fastdds_version.hpp"

#include GENERATED_TYPES

namespace gannet::interop {
namespace {

template <class Qos>
Qos lossless() {
  Qos qos;
  qos.reliability().kind = fast::RELIABLE_RELIABILITY_QOS;
  qos.durability().kind = fast::TRANSIENT_LOCAL_DURABILITY_QOS;
  qos.history().kind = fast::KEEP_ALL_HISTORY_QOS;
  qos.data_sharing().off();
  return qos;
}

struct Endpoints {
  Endpoints(fast::DomainParticipant& participant, const fast::TypeSupport& type,
            const std::string& name) {
    check(type.register_type(&participant));
    const auto topic = [&](const std::string& topic_name) {
      return check(participant.create_topic(topic_name, type.get_type_name(), {}));
    };
    auto qos = lossless<fast::DataWriterQos>();
    heartbeat_period(qos) = {0, 100'000'000};
    writer = check(participant.create_publisher({})->create_datawriter(topic("from_" + name), qos));
    reader = check(participant.create_subscriber({})->create_datareader(
        topic("to_" + name), lossless<fast::DataReaderQos>()));
  }

  fast::DataWriter* writer;
  fast::DataReader* reader;
};

template <class Sample>
Reflector reflector_of(const Endpoints& endpoints) {
  return [=, written = std::map<fast::InstanceHandle_t, Sample>()]() mutable {
    fast::SampleInfo info;
    for (Sample sample; endpoints.reader->take_next_sample(&sample, &info) == fast_ok;
         sample = {}) {
      if (info.valid_data) {
        change_in_mirror(sample);
        check(endpoints.writer->write(&sample, fast::HANDLE_NIL));
        written[info.instance_handle] = sample;
      } else if (info.instance_state == fast::NOT_ALIVE_DISPOSED_INSTANCE_STATE &&
                 written.contains(info.instance_handle)) {
        // Fast DDS 3.1 refuses a few of those that come as the test's writers close. The test
        // itself checks that its dispose comes back.
        endpoints.writer->dispose(&written[info.instance_handle], fast::HANDLE_NIL);
      }
    }
  };
}

}  // namespace
}  // namespace gannet::interop

int main() {
  using namespace gannet::interop;
  fast::DomainParticipantQos qos;
  use_udp_only(qos);
  fast::DomainParticipant* const participant =
      fast::DomainParticipantFactory::get_instance()->create_participant(0, qos);
  Mirror mirror(fast_major_version >= 3);
#define MATRIX_TYPE(name)                                                      \
  mirror.add(#name, [&] {                                                      \
    return reflector_of<name::Sample>(                                         \
        {*participant, fast::TypeSupport(new name::SamplePubSubType), #name}); \
  });
#include "matrix.inc"
  mirror.run();
  check(participant->delete_contained_entities());
  check(fast::DomainParticipantFactory::get_instance()->delete_participant(participant));
}
