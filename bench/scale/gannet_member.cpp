// The crowd on Gannet, with default settings.
#include "bench/scale/crowd.hpp"
#include "bench/scale/waiting.hpp"
#include "readings.hpp"

namespace gannet::bench {
namespace {

using scale::Reading;

class GannetMember final : public CrowdMember {
 public:
  explicit GannetMember(const MemberPlan& plan) : plan_(plan) {
    qos_ << dds::core::policy::Reliability::Reliable()
         << dds::core::policy::History::KeepLast(history_depth);
    const dds::pub::Publisher publisher(participant_);
    const dds::sub::Subscriber subscriber(participant_);
    for (const EndpointPlan& each : plan.writers) {
      writers_.emplace_back(publisher, topic(each.topic), qos_);
    }
    for (const EndpointPlan& each : plan.readers) {
      readers_.emplace_back(subscriber, topic(each.topic), qos_);
    }
  }

  void await_matches() override {
    for (std::size_t index = 0; index < writers_.size(); ++index) {
      await_matches_of(writers_[index], plan_.writers[index].matches);
      await_matches_of(readers_[index], plan_.readers[index].matches);
    }
  }

  void write_to_all() override {
    for (auto& writer : writers_) writer.write(Reading{});
  }

  void await_samples() override {
    for (auto& reader : readers_) {
      await_status(reader, dds::core::status::StatusMask::data_available(),
                   [&] { return !reader.take().empty(); });
    }
  }

 private:
  dds::topic::Topic<Reading> topic(const std::string& name) {
    const auto known = dds::topic::find<dds::topic::Topic<Reading>>(participant_, name);
    return known != dds::core::null ? known : dds::topic::Topic<Reading>(participant_, name, qos_);
  }

  const MemberPlan& plan_;
  dds::domain::DomainParticipant participant_{0};
  dds::topic::qos::TopicQos qos_;
  std::vector<dds::pub::DataWriter<Reading>> writers_;
  std::vector<dds::sub::DataReader<Reading>> readers_;
};

}  // namespace
}  // namespace gannet::bench

int main(int argc, char** argv) {
  using namespace gannet::bench;
  return run_crowd(argc, argv, [](const MemberPlan& plan) -> std::unique_ptr<CrowdMember> {
    return std::make_unique<GannetMember>(plan);
  });
}
