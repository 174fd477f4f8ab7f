// Fast DDS, reliable, as its manual advises for speed: a plain bounded type, loans on both sides,
// preallocated histories, synchronous writes, large socket buffers, prompt repair, and work done in
// the listener so that no further thread is woken.
//
//   --variant shm   data sharing (zero copy)
//   --variant udp   UDPv4 only
#include <fastdds/dds/core/LoanableSequence.hpp>
#include <fastdds/dds/domain/DomainParticipant.hpp>
#include <fastdds/dds/domain/DomainParticipantFactory.hpp>
#include <fastdds/dds/publisher/DataWriter.hpp>
#include <fastdds/dds/publisher/Publisher.hpp>
#include <fastdds/dds/subscriber/DataReader.hpp>
#include <fastdds/dds/subscriber/DataReaderListener.hpp>
#include <fastdds/dds/subscriber/SampleInfo.hpp>
#include <fastdds/dds/subscriber/Subscriber.hpp>
#include <fastdds/rtps/transport/UDPv4TransportDescriptor.h>
#include <unistd.h>

#include <atomic>
#include <cstring>
#include <stdexcept>

#include "bench/harness/harness.hpp"

namespace gannet::bench {
namespace {

namespace dds = eprosima::fastdds::dds;
namespace rtps = eprosima::fastrtps::rtps;

// An array of octets whose size is chosen at run time.
class Block final : public dds::TopicDataType {
 public:
  explicit Block(std::size_t size) : size_(size) {
    setName("Block");
    m_typeSize = static_cast<std::uint32_t>(size + header_size);
    m_isGetKeyDefined = false;
    auto_fill_type_object(false);
    auto_fill_type_information(false);
  }

  bool serialize(void* data, rtps::SerializedPayload_t* payload) override {
    std::memcpy(payload->data, "\0\1\0", header_size);
    std::memcpy(payload->data + header_size, data, size_);
    payload->length = m_typeSize;
    return true;
  }
  bool deserialize(rtps::SerializedPayload_t* payload, void* data) override {
    if (payload->length < m_typeSize) return false;
    std::memcpy(data, payload->data + header_size, size_);
    return true;
  }
  std::function<std::uint32_t()> getSerializedSizeProvider(void*) override {
    return [this] { return m_typeSize; };
  }
  void* createData() override { return new char[size_]; }
  void deleteData(void* data) override { delete[] static_cast<char*>(data); }
  bool getKey(void*, rtps::InstanceHandle_t*, bool) override { return false; }
  bool is_bounded() const override { return true; }
  bool is_plain() const override { return true; }

 private:
  static constexpr std::size_t header_size = 4;
  std::size_t size_;
};

template <class Entity>
Entity* created(Entity* entity) {
  if (entity == nullptr) throw std::runtime_error("Fast DDS refused to create an entity");
  return entity;
}

template <class Qos>
Qos tuned(Qos qos, const Options& options) {
  const bool stream = options.role == Role::pub || options.role == Role::sub;
  const int samples = !stream ? 4 : options.size > 100'000 ? 4 : 1000;
  qos.reliability().kind = dds::RELIABLE_RELIABILITY_QOS;
  qos.durability().kind = dds::VOLATILE_DURABILITY_QOS;
  qos.history().kind = stream ? dds::KEEP_ALL_HISTORY_QOS : dds::KEEP_LAST_HISTORY_QOS;
  qos.resource_limits().max_instances = 1;
  qos.resource_limits().max_samples = samples;
  qos.resource_limits().max_samples_per_instance = samples;
  qos.resource_limits().allocated_samples = samples;
  qos.endpoint().history_memory_policy = rtps::PREALLOCATED_MEMORY_MODE;
  if (options.variant == "shm") {
    qos.data_sharing().on("");
  } else {
    qos.data_sharing().off();
  }
  return qos;
}

dds::DomainParticipant* join(const Options& options) {
  dds::DomainParticipantQos qos;
  if (options.variant == "udp") {
    auto udp = std::make_shared<eprosima::fastdds::rtps::UDPv4TransportDescriptor>();
    udp->sendBufferSize = udp->receiveBufferSize = 4 << 20;
    qos.transport().use_builtin_transports = false;
    qos.transport().user_transports.push_back(udp);
  } else if (options.variant != "shm") {
    throw std::invalid_argument("--variant must be shm or udp");
  }
  return created(dds::DomainParticipantFactory::get_instance()->create_participant(0, qos));
}

class Endpoint final : public dds::DataReaderListener {
 public:
  explicit Endpoint(const Options& options)
      : role_(options.role), latency_(options), rate_(options) {
    dds::DomainParticipant* participant = join(options);
    dds::TypeSupport(new Block(options.size)).register_type(participant);
    const auto topic = [&](bool there) {
      return created(participant->create_topic(there ? "there" : "back", "Block", {}));
    };
    dds::DataWriterQos writing = tuned(dds::DataWriterQos(), options);
    writing.publish_mode().kind = dds::SYNCHRONOUS_PUBLISH_MODE;
    writing.reliable_writer_qos().times.heartbeatPeriod = {0, 10'000'000};
    writing.reliable_writer_qos().times.nackResponseDelay = {0, 0};
    dds::DataReaderQos reading = tuned(dds::DataReaderQos(), options);
    reading.reliable_reader_qos().times.heartbeatResponseDelay = {0, 0};
    writer_ = created(created(participant->create_publisher({}))
                          ->create_datawriter(topic(options.measures()), writing));
    created(created(participant->create_subscriber({}))
                ->create_datareader(topic(!options.measures()), reading, this));
  }

  void run() {
    // The other side has matched as well by the time a ping is sent.
    for (dds::PublicationMatchedStatus status; status.current_count == 0; usleep(50'000)) {
      writer_->get_publication_matched_status(status);
    }
    while (role_ == Role::pub) send();
    if (role_ == Role::ping) send();
    for (;;) pause();
  }

  void on_data_available(dds::DataReader* reader) override {
    while (reader->take(samples_, infos_) == eprosima::fastrtps::types::ReturnCode_t::RETCODE_OK) {
      int valid = 0;
      for (int index = 0; index < infos_.length(); ++index)
        valid += infos_[index].valid_data ? 1 : 0;
      reader->return_loan(samples_, infos_);
      for (; valid > 0; --valid) react();
    }
  }

 private:
  void react() {
    // An orderly shutdown cannot start in a listener, and would only add to the run's time.
    if (role_ == Role::sub ? !rate_.count() : role_ == Role::ping && !latency_.lap()) _exit(0);
    if (role_ != Role::sub) send();
  }

  void send() {
    void* sample = nullptr;
    if (writer_->loan_sample(sample) != eprosima::fastrtps::types::ReturnCode_t::RETCODE_OK) return;
    *static_cast<char*>(sample) = 1;
    if (!writer_->write(sample)) writer_->discard_loan(sample);
  }

  Role role_;
  LatencyMeter latency_;
  RateMeter rate_;
  dds::DataWriter* writer_ = nullptr;
  dds::LoanableSequence<char> samples_;
  dds::SampleInfoSeq infos_;
};

void run(const Options& options) { Endpoint(options).run(); }

}  // namespace
}  // namespace gannet::bench

int main(int argc, char** argv) {
  return gannet::bench::run_program(argc, argv, gannet::bench::run);
}
