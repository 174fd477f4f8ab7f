#include <dds/dds.hpp>

#include <map>
#include <stdexcept>

#include "common.hpp"
#include "ddsperf.hpp"
#include "evolving.hpp"
#include "tests/interop/peers/accessor_walk.hpp"
#include "tests/interop/peers/built_copy.hpp"

namespace gannet::interop {

template <class Evolving>
  requires requires(Evolving sample) { sample.nested(); }
void walk(Walker& walker, Evolving& sample) {
  walker.key(sample.name());
  walker.number(sample.value());
  walker.number(sample.nested().depth());
  if constexpr (requires { sample.extra(); }) {
    walker.extra(sample.extra());
    walker.extra(sample.nested().extra());
  }
}

void walk(Walker& walker, KeyedSeq& sample) {
  walker.key(sample.keyval());
  sample.seq(walker.serial());
  sample.baggage().resize(walker.size());
}

namespace {

namespace policy = dds::core::policy;
using dds::core::Duration;

Duration duration_of(int milliseconds) {
  return milliseconds != 0 ? Duration::from_millisecs(milliseconds) : Duration::infinite();
}

template <class Qos>
Qos endpoint_qos(const Settings& settings) {
  const Duration lease = duration_of(settings.lease);
  const std::array liveliness{policy::Liveliness::Automatic(lease),
                              policy::Liveliness::ManualByParticipant(lease),
                              policy::Liveliness::ManualByTopic(lease)};
  Qos qos;
  qos << (settings.reliable != 0 ? policy::Reliability::Reliable(Duration(60))
                                 : policy::Reliability::BestEffort())
      << (settings.durable != 0 ? policy::Durability::TransientLocal() : policy::Durability())
      << (settings.depth != 0 ? policy::History::KeepLast(settings.depth)
                              : policy::History::KeepAll())
      << (settings.strength != 0 ? policy::Ownership::Exclusive() : policy::Ownership())
      << policy::LatencyBudget(Duration::from_millisecs(settings.budget))
      << policy::Deadline(duration_of(settings.deadline)) << liveliness.at(settings.liveliness);
  return qos;
}

template <class Qos>
Qos group_qos(const Settings& settings) {
  Qos qos;
  if (!settings.partition.empty()) qos << policy::Partition(settings.partition);
  return qos;
}

template <class T>
class GannetEndpoint final : public Endpoint {
 public:
  GannetEndpoint(const dds::domain::DomainParticipant& participant, const Settings& settings)
      : participant_(participant),
        topic_(dds::topic::find<dds::topic::Topic<T>>(participant, settings.topic)),
        by_topic_(settings.liveliness == 2),
        built_(settings.built != 0) {
    using namespace dds::pub::qos;
    using namespace dds::sub::qos;
    if (topic_.is_nil()) topic_ = dds::topic::Topic<T>(participant, settings.topic);
    if (settings.writer) {
      auto qos = endpoint_qos<DataWriterQos>(settings);
      qos << policy::OwnershipStrength(settings.strength) << policy::WriterDataLifecycle(false);
      writer_ = {dds::pub::Publisher(participant, group_qos<PublisherQos>(settings)), topic_, qos};
    } else {
      reader_ = {dds::sub::Subscriber(participant, group_qos<SubscriberQos>(settings)), topic_,
                 endpoint_qos<DataReaderQos>(settings)};
    }
  }

  Status status() override {
    const int inconsistent = topic_.inconsistent_topic_status().total_count();
    if (reader_.is_nil()) {
      return {writer_.publication_matched_status().current_count(), 0,
              static_cast<int>(writer_.offered_incompatible_qos_status().last_policy_id()),
              writer_.offered_deadline_missed_status().total_count(), inconsistent};
    }
    return {reader_.subscription_matched_status().current_count(),
            reader_.liveliness_changed_status().alive_count(),
            static_cast<int>(reader_.requested_incompatible_qos_status().last_policy_id()),
            reader_.requested_deadline_missed_status().total_count(), inconsistent};
  }

  void act(Action action, Walker& walker) override {
    T sample;
    walk(walker, sample);
    if (action == Action::write)
      built_ ? write_built(sample, walker.size()) : writer_.write(sample);
    if (action == Action::dispose) writer_.dispose_instance(sample);
    if (action == Action::unregister) writer_.unregister_instance(sample);
  }

  void assert_liveliness() override {
    by_topic_ ? writer_.assert_liveliness() : participant_.assert_liveliness();
  }

  void take(const std::function<void(const Taken&)>& each) override {
    using States = dds::sub::status::InstanceState;
    for (const auto& sample : reader_.take()) {
      Walker walker;
      T data = sample.data();
      if (sample.info().valid()) walk(walker, data);
      const States state = sample.info().state().instance_state();
      each({handle_bytes(sample.info().instance_handle()),
            state == States::alive()                ? InstanceState::alive
            : state == States::not_alive_disposed() ? InstanceState::disposed
                                                    : InstanceState::abandoned,
            walker.printed()});
    }
  }

 private:
  void write_built(const T& sample, std::size_t size) {
    if constexpr (requires(NestedBuilder<T>& out) { build(out, sample); }) {
      auto loan = writer_.build(size + 1000);
      build(*loan, sample);
      writer_.write(std::move(loan));
    } else {
      throw std::invalid_argument("built_copy.hpp does not know this type");
    }
  }

  dds::domain::DomainParticipant participant_;
  dds::topic::Topic<T> topic_;
  dds::pub::DataWriter<T> writer_;
  dds::sub::DataReader<T> reader_;
  bool by_topic_;
  bool built_;
};

class GannetParticipant final : public Participant {
 public:
  explicit GannetParticipant(const Config& config) : participant_(0, config) {}

  std::unique_ptr<Endpoint> create(const Settings& settings) override {
    using namespace ::interop;
    using Self = GannetParticipant;
    static const std::map<std::string, decltype(&Self::make<Sample>)> makers{
        {"Sample", &Self::make<Sample>},
        {"Named", &Self::make<Named>},
        {"OldAppendable", &Self::make<OldAppendable>},
        {"NewAppendable", &Self::make<NewAppendable>},
        {"OldMutable", &Self::make<OldMutable>},
        {"NewMutable", &Self::make<NewMutable>},
        {"KeyedSeq", &Self::make<KeyedSeq>}};
    return (this->*makers.at(settings.type))(settings);
  }

 private:
  template <class T>
  std::unique_ptr<Endpoint> make(const Settings& settings) {
    return std::make_unique<GannetEndpoint<T>>(participant_, settings);
  }

  dds::domain::DomainParticipant participant_;
};

std::unique_ptr<Participant> join(int lease) {
  Config config = Config::from_environment();
  config.lease = std::chrono::milliseconds(lease);
  return std::make_unique<GannetParticipant>(config);
}

}  // namespace
}  // namespace gannet::interop

int main(int argc, char** argv) {
  return gannet::interop::run_script(argc, argv, gannet::interop::join);
}
