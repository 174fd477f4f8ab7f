// The crowd on Cyclone DDS, which takes its configuration from CYCLONEDDS_URI.
#include <dds/dds.h>

#include <stdexcept>

#include "bench/scale/crowd.hpp"
#include "readings.h"

namespace gannet::bench {
namespace {

dds_return_t checked(dds_return_t result) {
  if (result < 0) throw std::runtime_error(std::string("Cyclone DDS: ") + dds_strretcode(result));
  return result;
}

class CycloneMember final : public CrowdMember {
 public:
  explicit CycloneMember(const MemberPlan& plan) : plan_(plan) {
    const std::unique_ptr<dds_qos_t, void (*)(dds_qos_t*)> qos(dds_create_qos(), dds_delete_qos);
    dds_qset_reliability(qos.get(), DDS_RELIABILITY_RELIABLE, DDS_MSECS(100));
    dds_qset_history(qos.get(), DDS_HISTORY_KEEP_LAST, history_depth);
    const dds_entity_t publisher = checked(dds_create_publisher(participant_, nullptr, nullptr));
    const dds_entity_t subscriber = checked(dds_create_subscriber(participant_, nullptr, nullptr));
    const auto topic = [&](const std::string& name) {
      return checked(
          dds_create_topic(participant_, &scale_Reading_desc, name.c_str(), qos.get(), nullptr));
    };
    for (const EndpointPlan& each : plan.writers) {
      writers_.push_back(
          checked(dds_create_writer(publisher, topic(each.topic), qos.get(), nullptr)));
    }
    for (const EndpointPlan& each : plan.readers) {
      readers_.push_back(
          checked(dds_create_reader(subscriber, topic(each.topic), qos.get(), nullptr)));
    }
  }

  void await_matches() override {
    for (std::size_t index = 0; index < writers_.size(); ++index) {
      await_status(writers_[index], DDS_PUBLICATION_MATCHED_STATUS, [&] {
        dds_publication_matched_status_t status{};
        checked(dds_get_publication_matched_status(writers_[index], &status));
        return static_cast<int>(status.current_count) == plan_.writers[index].matches;
      });
      await_status(readers_[index], DDS_SUBSCRIPTION_MATCHED_STATUS, [&] {
        dds_subscription_matched_status_t status{};
        checked(dds_get_subscription_matched_status(readers_[index], &status));
        return static_cast<int>(status.current_count) == plan_.readers[index].matches;
      });
    }
  }

  void write_to_all() override {
    const scale_Reading reading{};
    for (const dds_entity_t writer : writers_) checked(dds_write(writer, &reading));
  }

  void await_samples() override {
    for (const dds_entity_t reader : readers_) {
      await_status(reader, DDS_DATA_AVAILABLE_STATUS, [&] {
        scale_Reading reading{};
        void* sample = &reading;
        dds_sample_info_t info;
        return checked(dds_take(reader, &sample, &info, 1, 1)) != 0;
      });
    }
  }

 private:
  template <class Done>
  void await_status(dds_entity_t endpoint, std::uint32_t status, Done done) const {
    if (done()) return;
    checked(dds_set_status_mask(endpoint, status));
    const dds_entity_t waitset = checked(dds_create_waitset(participant_));
    checked(dds_waitset_attach(waitset, endpoint, 0));
    while (!done()) checked(dds_waitset_wait(waitset, nullptr, 0, DDS_INFINITY));
    checked(dds_delete(waitset));
  }

  const MemberPlan& plan_;
  const dds_entity_t participant_ = checked(dds_create_participant(0, nullptr, nullptr));
  std::vector<dds_entity_t> writers_;
  std::vector<dds_entity_t> readers_;
};

}  // namespace
}  // namespace gannet::bench

int main(int argc, char** argv) {
  using namespace gannet::bench;
  return run_crowd(argc, argv, [](const MemberPlan& plan) -> std::unique_ptr<CrowdMember> {
    return std::make_unique<CycloneMember>(plan);
  });
}
