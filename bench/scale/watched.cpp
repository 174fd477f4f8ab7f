// One of the processes that `gannet top` watches: it writes ten topics once a second, and reads ten
// of others. Usage: bench-watched NUMBER PROCESSES
#include <cstdio>
#include <thread>

#include "bench/scale/waiting.hpp"
#include "readings.hpp"

int main(int argc, char** argv) {
  using gannet::bench::await_matches_of;
  using scale::Reading;
  if (argc != 3) return 2;
  const int self = std::stoi(argv[1]);
  const int processes = std::stoi(argv[2]);

  const dds::domain::DomainParticipant participant(0);
  const dds::pub::Publisher publisher(participant);
  const dds::sub::Subscriber subscriber(participant);
  const auto topic = [&](int owner, int number) {
    return dds::topic::Topic<Reading>(
        participant, "node" + std::to_string(owner) + "/reading" + std::to_string(number));
  };
  std::vector<dds::pub::DataWriter<Reading>> writers;
  std::vector<dds::sub::DataReader<Reading>> readers;
  for (int number = 0; number < 10; ++number) {
    writers.emplace_back(publisher, topic(self, number));
    readers.emplace_back(subscriber, topic((self + number + 1) % processes, number));
  }
  for (auto& writer : writers) await_matches_of(writer, 1);
  for (auto& reader : readers) await_matches_of(reader, 1);
  std::puts("ready");
  std::fflush(stdout);

  for (int second = 0; second < 600; ++second) {
    for (auto& writer : writers) writer.write(Reading{});
    for (auto& reader : readers) reader.take();
    std::this_thread::sleep_for(std::chrono::seconds(1));
  }
}
