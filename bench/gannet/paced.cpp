// Gannet in a control loop: keyed samples of 32 B at 1 kHz, through the public API.
//
//   sub, pub          the latency one way, interleaved with its floor
//   writer, readers   the cost of a write while readers come and go
#include "bench/floors/shared_line.hpp"
#include "bench/gannet/channels.hpp"
#include "bench/harness/churn.hpp"

namespace gannet::bench {
namespace {

void latency(const Options& options) {
  SharedLine floor(options);
  const dds::domain::DomainParticipant participant(0, config_for(options));
  Copies<Keyed32> channel(options, participant, "state", paced_depth);
  interleave(options, {paced(options, "floor", floor), paced(options, "keyed", channel)});
}

void churn_writer(const Options& options) {
  const dds::domain::DomainParticipant participant(0);
  auto writer = reliable_writer<Keyed32>(participant, "state");
  await_readers(writer, 1 + visitor_count);
  Keyed32 sample{};
  time_writes(
      options,
      [&] {
        sample.id = ++sample.count % key_count;
        writer.write(sample);
      },
      [&] { return writer.publication_matched_status().total_count(); });
}

void churn_readers(const Options& options) {
  const dds::domain::DomainParticipant participant(0);
  const dds::sub::Subscriber subscriber(participant);
  const auto topic = reliable_topic<Keyed32>(participant, "state");
  std::vector<dds::sub::DataReader<Keyed32>> readers;
  const auto replace_visitors = [&] {
    for (; readers.size() > 1; readers.pop_back()) readers.back().close();
    while (readers.size() < 1 + visitor_count) readers.emplace_back(subscriber, topic, topic.qos());
  };
  replace_visitors();
  run_readers(
      options,
      [&] {
        for (auto& reader : readers) reader.take();
      },
      replace_visitors);
}

void run(const Options& options) {
  if (options.role == Role::sub || options.role == Role::pub) return latency(options);
  if (options.role == Role::writer) return churn_writer(options);
  if (options.role == Role::readers) return churn_readers(options);
  throw std::invalid_argument("use sub and pub, or writer and readers");
}

}  // namespace
}  // namespace gannet::bench

int main(int argc, char** argv) {
  return gannet::bench::run_program(argc, argv, gannet::bench::run);
}
