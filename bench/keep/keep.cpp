// What `gannet keep` spends on one sample of each of many instances, with and without the limits of
// DURABILITY_SERVICE. It counts the service's processor time, which other load hardly changes.
//
//   bench-keep [INSTANCES [PROGRAM]]
//
// It fails if a target is missed.
#include <unistd.h>

#include <algorithm>
#include <cstdio>
#include <cstdlib>
#include <ctime>
#include <filesystem>
#include <stdexcept>
#include <string>
#include <thread>

#include "dds/dds.hpp"
#include "entry.hpp"
#include "tests/support/isolation.hpp"
#include "tests/support/process.hpp"

namespace {

namespace qos = dds::core::policy;
using namespace std::chrono_literals;
using gannet::testing::Process;

double processor_seconds(const Process& process) {
  clockid_t clock{};
  timespec time{};
  if (clock_getcpuclockid(process.id(), &clock) != 0 || clock_gettime(clock, &time) != 0) {
    throw std::runtime_error("cannot read the service's processor time");
  }
  return static_cast<double>(time.tv_sec) + static_cast<double>(time.tv_nsec) * 1e-9;
}

double cost(const std::string& program, const std::string& store, int instances, bool limited) {
  for (const char* suffix : {"", "-wal"}) std::filesystem::remove(store + suffix);
  Process service({program, "keep", "--store", store});
  if (!service.wait_for_line("ready")) throw std::runtime_error(service.errors());

  qos::DurabilityService policy;
  if (limited) policy.max_samples(instances).max_instances(instances).max_samples_per_instance(1);
  const dds::domain::DomainParticipant participant(0);
  dds::pub::DataWriter<Entry> writer(
      dds::pub::Publisher(participant), dds::topic::Topic<Entry>(participant, "entries"),
      dds::pub::qos::DataWriterQos() << qos::Durability::Persistent() << policy);
  while (writer.publication_matched_status().current_count() == 0) {
    if (!service.running()) throw std::runtime_error(service.errors());
    std::this_thread::sleep_for(1ms);
  }
  writer.write(Entry{});
  writer.wait_for_acknowledgments(60s);

  const double start = processor_seconds(service);
  for (int id = 0; id < instances; ++id) writer.write(Entry{.id = id});
  writer.wait_for_acknowledgments(600s);
  return processor_seconds(service) - start;
}

bool report(const char* name, double ratio, double most) {
  std::printf("%-40s %6.2f x (target %.1f x)\n", name, ratio, most);
  return ratio <= most;
}

}  // namespace

int main(int count, char** arguments) try {
  const int few = count > 1 ? std::stoi(arguments[1]) : 5000;
  const std::string program = count > 2 ? arguments[2] : GANNET_PROGRAM;
  gannet::testing::isolate_network();
  setenv("GANNET_DOMAIN_TAG", std::to_string(getpid()).c_str(), 1);
  std::string folder = std::filesystem::temp_directory_path() / "bench-keep-XXXXXX";
  if (mkdtemp(folder.data()) == nullptr) throw std::runtime_error("cannot make " + folder);

  struct Row {
    int instances;
    bool limited;
    double seconds = 1e9;
  } rows[] = {{few, false}, {few, true}, {10 * few, false}, {10 * few, true}};
  for (int round = 0; round < 3; ++round) {
    for (Row& row : rows) {
      row.seconds =
          std::min(row.seconds, cost(program, folder + "/db", row.instances, row.limited));
    }
  }
  std::filesystem::remove_all(folder);

  for (const Row& row : rows) {
    std::printf("%8d instances, %-20s %6.1f us a sample\n", row.instances,
                row.limited ? "with limits" : "without limits", row.seconds / row.instances * 1e6);
  }
  bool met = report("Limits against none", rows[3].seconds / rows[2].seconds, 1.2);
  met &= report("Ten times the instances, without limits", rows[2].seconds / rows[0].seconds, 12);
  met &= report("Ten times the instances, with limits", rows[3].seconds / rows[1].seconds, 12);
  return met ? 0 : 1;
} catch (const std::exception& error) {
  std::fprintf(stderr, "bench-keep: %s\n", error.what());
  return 2;
}
