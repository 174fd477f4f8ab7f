// What one process pays for Gannet with default settings. Prints one JSON object.
//
//   bench-resources resident                    peak memory with one busy writer and one reader
//   bench-resources idle                        CPU of the same endpoints, matched and silent
//   bench-resources write READERS small|large   time of a loan and its write, of 32 B or 4 MB
#include <algorithm>
#include <chrono>
#include <cstdio>
#include <ctime>
#include <fstream>
#include <stdexcept>
#include <string>
#include <thread>
#include <vector>

#include "bench/gannet/endpoints.hpp"
#include "bench/harness/harness.hpp"
#include "samples.hpp"

namespace gannet::bench {
namespace {

template <class T>
class Fanout {
 public:
  Fanout(int readers, int depth)
      : topic_(reliable_topic<T>(participant_, "samples")),
        qos_(dds::topic::qos::TopicQos(topic_.qos())
             << dds::core::policy::History::KeepLast(depth)),
        writer_(dds::pub::Publisher(participant_), topic_, qos_) {
    const dds::sub::Subscriber subscriber(participant_);
    while (std::ssize(readers_) < readers) readers_.emplace_back(subscriber, topic_, qos_);
    await_readers(writer_, readers);
  }

  void write() {
    Loan<T> sample = writer_.loan();
    sample->count = 1;
    writer_.write(std::move(sample));
  }

  void take(std::size_t expected) {
    for (dds::sub::DataReader<T>& reader : readers_) {
      if (reader.take().length() != expected) throw std::runtime_error("a sample is missing");
    }
  }

 private:
  dds::domain::DomainParticipant participant_{0};
  dds::topic::Topic<T> topic_;
  dds::topic::qos::TopicQos qos_;
  dds::pub::DataWriter<T> writer_;
  std::vector<dds::sub::DataReader<T>> readers_;
};

void resident() {
  Fanout<Bytes32> endpoints(1, 1);
  for (int count = 0; count < 100'000; ++count) {
    endpoints.write();
    endpoints.take(1);
  }
  std::ifstream status("/proc/self/status");
  for (std::string word; status >> word && word != "VmHWM:";) {
  }
  double kilobytes = 0;
  if (!(status >> kilobytes)) throw std::runtime_error("/proc/self/status has no VmHWM");
  std::printf("{\"megabytes\": %.2f}\n", kilobytes / 1024);
}

void idle() {
  constexpr std::chrono::seconds length{4};
  const Fanout<Bytes32> endpoints(1, 1);
  std::this_thread::sleep_for(std::chrono::seconds(1));  // the first announcements
  const std::clock_t before = std::clock();
  std::this_thread::sleep_for(length);
  const double seconds = static_cast<double>(std::clock() - before) / CLOCKS_PER_SEC;
  std::printf("{\"percent\": %.4f}\n", 100 * seconds / length.count());
}

// Several writes share two readings of the clock, and the readers take outside them. A cost spans
// many such rounds, or the median would hide the one that takes dozens of small chunks back.
template <class T>
void write_cost(int readers) {
  constexpr int writes = 8;
  constexpr int rounds = 64;
  Fanout<T> endpoints(readers, writes);
  std::vector<std::chrono::duration<double, std::nano>> costs(1000);
  for (auto& cost : costs) {
    for (int round = 0; round < rounds; ++round) {
      const auto start = std::chrono::steady_clock::now();
      for (int count = 0; count < writes; ++count) endpoints.write();
      cost += std::chrono::steady_clock::now() - start;
      endpoints.take(writes);
    }
  }
  std::ranges::sort(costs);
  std::printf("{\"nanoseconds\": %.1f}\n", costs[costs.size() / 2].count() / (rounds * writes));
}

void run(const std::vector<std::string>& arguments) {
  if (arguments == std::vector<std::string>{"resident"}) return resident();
  if (arguments == std::vector<std::string>{"idle"}) return idle();
  if (arguments.size() == 3 && arguments[0] == "write") {
    if (arguments[2] == "small") return write_cost<Bytes32>(std::stoi(arguments[1]));
    if (arguments[2] == "large") return write_cost<Megabytes4>(std::stoi(arguments[1]));
  }
  throw std::invalid_argument("usage: bench-resources resident | idle | write READERS small|large");
}

}  // namespace
}  // namespace gannet::bench

int main(int argc, char** argv) {
  return gannet::bench::run_with_arguments(argc, argv, gannet::bench::run);
}
