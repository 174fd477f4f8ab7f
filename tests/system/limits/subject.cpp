// The participant whose limits are tried. It takes all of the reliable topic "load", and writes the
// samples named "honest" back on "echo". It reads the best-effort topics "hoard" and "sets", the
// second with coherent access, and never takes. Each line of input asks for a line of figures.
//
//   limits_subject MEGABYTES      its RLIMIT_DATA, or 0 for none
#include <dds/dds.hpp>
#include <sys/resource.h>

#include <iostream>

#include "Load.hpp"

namespace {

using namespace dds::core::policy;

class Subject final : dds::sub::NoOpDataReaderListener<Load> {
 public:
  Subject() { load_.listener(this, dds::core::status::StatusMask::data_available()); }
  ~Subject() override { load_.listener(nullptr, dds::core::status::StatusMask::none()); }

  void print_figures() {
    const auto load = load_.statistics();
    const auto hoard = hoard_.statistics();
    const auto sets = sets_.statistics();
    std::cout << participant_.statistics().dropped_over_limit << ' '
              << load.dropped_over_limit + hoard.dropped_over_limit + sets.dropped_over_limit << ' '
              << load.rejected + hoard.rejected << ' ' << load.instances + hoard.instances << ' '
              << load.pool_bytes + hoard.pool_bytes << ' '
              << load_.subscription_matched_status().current_count() +
                     hoard_.subscription_matched_status().current_count() +
                     sets_.subscription_matched_status().current_count()
              << ' ' << sets.samples << ' ' << sets.lost << '\n';
  }

  void print_most_locators() {
    std::size_t most = 0;
    for (const auto& writer : dds::sub::matched_publications(load_)) {
      const auto data = dds::sub::matched_publication_data(load_, writer);
      most = std::max(most, data.unicast_locators().size());
    }
    std::cout << most << '\n';
  }

 private:
  void on_data_available(dds::sub::DataReader<Load>& reader) override {
    for (const auto& sample : reader.take()) {
      if (sample.info().valid() && sample.data().name == "honest") echo_.write(sample.data());
    }
  }

  dds::topic::Topic<Load> topic(const char* name) { return {participant_, name}; }

  dds::domain::DomainParticipant participant_{0};
  dds::sub::Subscriber subscriber_{participant_};
  dds::pub::DataWriter<Load> echo_{dds::pub::Publisher(participant_), topic("echo"),
                                   dds::pub::qos::DataWriterQos() << Durability::TransientLocal()};
  dds::sub::DataReader<Load> load_{subscriber_, topic("load"),
                                   dds::sub::qos::DataReaderQos()
                                       << Reliability::Reliable() << History::KeepAll()};
  dds::sub::DataReader<Load> hoard_{subscriber_, topic("hoard")};
  dds::sub::DataReader<Load> sets_{
      dds::sub::Subscriber(participant_, dds::sub::qos::SubscriberQos()
                                             << Presentation::TopicAccessScope(true)),
      topic("sets")};
};

}  // namespace

int main(int argc, char** argv) {
  if (argc != 2) return 2;
  const rlim_t bytes = std::stoull(argv[1]) << 20;
  const rlimit cap{bytes, bytes};
  if (bytes != 0 && setrlimit(RLIMIT_DATA, &cap) != 0) return 1;
  // A thread's stack counts against the cap, and its default size differs between hosts.
  pthread_attr_t threads;
  pthread_attr_init(&threads);
  pthread_attr_setstacksize(&threads, std::size_t{2} << 20);
  pthread_setattr_default_np(&threads);
  pthread_attr_destroy(&threads);

  Subject subject;
  std::cout << std::unitbuf << "ready\n";
  for (std::string line; std::getline(std::cin, line);) {
    line == "locators" ? subject.print_most_locators() : subject.print_figures();
  }
}
