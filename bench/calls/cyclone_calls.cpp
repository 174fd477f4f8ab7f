// A first reply from two topics of Cyclone DDS, in both ways that do not lose it to discovery.
//
//   --variant matched   volatile; each side writes once it has matched the other's reader
//   --variant durable   transient-local; nobody waits
#include <dds/dds.h>

#include <memory>
#include <stdexcept>

#include "bench/calls/first_reply.hpp"
#include "numbered.h"

namespace gannet::bench {
namespace {

dds_return_t checked(dds_return_t result) {
  if (result < 0) throw std::runtime_error(std::string("Cyclone DDS: ") + dds_strretcode(result));
  return result;
}

class Side {
 public:
  explicit Side(const Options& options) : durable_(options.variant == "durable") {
    const std::unique_ptr<dds_qos_t, void (*)(dds_qos_t*)> qos(dds_create_qos(), dds_delete_qos);
    dds_qset_reliability(qos.get(), DDS_RELIABILITY_RELIABLE, DDS_SECS(1));
    if (durable_) dds_qset_durability(qos.get(), DDS_DURABILITY_TRANSIENT_LOCAL);
    const auto topic = [&](bool of_requests) {
      return checked(dds_create_topic(participant_, &Numbered_desc,
                                      of_requests ? "first_Request" : "first_Reply", qos.get(),
                                      nullptr));
    };
    reader_ =
        checked(dds_create_reader(participant_, topic(!options.measures()), qos.get(), nullptr));
    writer_ =
        checked(dds_create_writer(participant_, topic(options.measures()), qos.get(), nullptr));
    checked(dds_set_status_mask(reader_, DDS_DATA_AVAILABLE_STATUS));
    checked(dds_set_status_mask(writer_, DDS_PUBLICATION_MATCHED_STATUS));
    checked(dds_waitset_attach(arrivals_, reader_, 0));
    checked(dds_waitset_attach(matches_, writer_, 0));
  }
  Side(const Side&) = delete;
  Side& operator=(const Side&) = delete;
  ~Side() { dds_delete(participant_); }

  // There is one peer at a time, so this one's reader is the next to match.
  void send(std::uint64_t count) {
    for (dds_publication_matched_status_t status{}; !durable_;) {
      checked(dds_get_publication_matched_status(writer_, &status));
      if (status.total_count > sent_) break;
      checked(dds_waitset_wait(matches_, nullptr, 0, DDS_INFINITY));
    }
    ++sent_;
    const Numbered sample{.count = count};
    checked(dds_write(writer_, &sample));
  }

  std::uint64_t receive() const {
    for (Numbered sample{};;) {
      void* place = &sample;
      dds_sample_info_t info;
      if (checked(dds_take(reader_, &place, &info, 1, 1)) == 0) {
        checked(dds_waitset_wait(arrivals_, nullptr, 0, DDS_INFINITY));
      } else if (info.valid_data) {
        return sample.count;
      }
    }
  }

 private:
  const bool durable_;
  const dds_entity_t participant_ = checked(dds_create_participant(0, nullptr, nullptr));
  const dds_entity_t arrivals_ = checked(dds_create_waitset(participant_));
  const dds_entity_t matches_ = checked(dds_create_waitset(participant_));
  dds_entity_t reader_ = 0;
  dds_entity_t writer_ = 0;
  std::uint32_t sent_ = 0;
};

void run(const Options& options) {
  if (!options.measures()) {
    for (Side server(options);;) server.send(server.receive());
  }
  time_first_replies([&](std::uint64_t number) {
    Side client(options);
    client.send(number);
    while (client.receive() != number) continue;
    return Clock::now();
  });
}

}  // namespace
}  // namespace gannet::bench

int main(int argc, char** argv) {
  return gannet::bench::run_program(argc, argv, gannet::bench::run);
}
