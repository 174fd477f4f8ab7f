// Gannet behind a bottleneck: a reliable stream of frames of --size.
//
// With `--variant control` a topic of 32 B goes beside it at 1 kHz. The subscriber says "started"
// at the first frame, and measures from --settings seconds after that. Both hosts have one clock.
#include <cstdio>
#include <thread>

#include "bench/gannet/endpoints.hpp"
#include "bench/harness/harness.hpp"
#include "samples.hpp"

namespace gannet::bench {
namespace {

using namespace dds::core::policy;

dds::topic::Topic<Image> frames_topic(const dds::domain::DomainParticipant& participant) {
  return {participant, "frames",
          participant.default_topic_qos()
              << Reliability::Reliable(dds::core::Duration::infinite()) << History::KeepAll()};
}

void write_control(dds::pub::DataWriter<Keyed32> writer, const std::stop_token& stop) {
  for (Keyed32 sample{}; !stop.stop_requested(); ++sample.count) {
    await_next_multiple(std::chrono::milliseconds(1));
    writer.write(sample);
  }
}

void publish(const Options& options) {
  const dds::domain::DomainParticipant participant(0);
  const auto topic = frames_topic(participant);
  dds::pub::DataWriter<Image> frames(dds::pub::Publisher(participant), topic, topic.qos());
  std::jthread control;
  if (options.variant == "control") {
    control = std::jthread([&](const std::stop_token& stop) {
      write_control(reliable_writer<Keyed32>(participant, "control"), stop);
    });
  }
  await_readers(frames, 1);
  Image frame;
  frame.data.resize(options.size);
  for (;;) frames.write(frame);
}

struct ControlMeter {
  void take(dds::sub::DataReader<Keyed32>& reader, bool counts) {
    for (const auto& sample : reader.take()) {
      const auto now = std::chrono::system_clock::now().time_since_epoch();
      const dds::core::Time sent = sample.info().timestamp();
      const std::uint64_t skipped =
          sample.data().count - std::exchange(next, sample.data().count + 1);
      if (!counts) continue;
      latencies.add(now - std::chrono::seconds(sent.sec()) -
                    std::chrono::nanoseconds(sent.nanosec()));
      lost += skipped;
    }
  }

  Latencies latencies;
  std::uint64_t next = 0;
  std::uint64_t lost = 0;
};

void subscribe(const Options& options) {
  using Seconds = std::chrono::duration<double>;
  const dds::domain::DomainParticipant participant(0);
  const auto topic = frames_topic(participant);
  dds::sub::DataReader<Image> frames(dds::sub::Subscriber(participant), topic, topic.qos());
  auto control = reliable_reader<Keyed32>(participant, "control", 1000);
  dds::core::cond::WaitSet waitset;
  waitset += dds::sub::cond::ReadCondition(frames, dds::sub::status::DataState::any());
  waitset += dds::sub::cond::ReadCondition(control, dds::sub::status::DataState::any());

  // From one frame's end to another's, so that large frames are not rounded.
  ControlMeter meter;
  std::optional<Clock::time_point> started;
  std::optional<Clock::time_point> counted_from;
  Clock::time_point last;
  Seconds longest_gap{};
  const Seconds skipped(std::stod(options.settings));
  for (std::size_t count = 0;;) {
    waitset.wait();
    meter.take(control, counted_from.has_value());
    const std::size_t more = frames.take().length();
    if (more == 0) continue;
    const Clock::time_point now = Clock::now();
    if (!started) {
      started = now;
      std::fputs("started\n", stderr);
    }
    const Seconds gap = now - std::exchange(last, now);
    if (!counted_from) {
      if (now - *started >= skipped) counted_from = now;
      continue;
    }
    count += more;
    longest_gap = std::max(longest_gap, gap);
    const Seconds time = now - *counted_from;
    if (time < options.seconds) continue;
    const std::string latency =
        options.variant == "control" ? ", " + meter.latencies.json_members() : "";
    std::printf(
        "{\"rate\": %f, \"longest gap\": %f, \"frames lost\": %d, \"control lost\": %s%s}\n",
        static_cast<double>(count) / time.count(), longest_gap.count(),
        frames.sample_lost_status().total_count(), std::to_string(meter.lost).c_str(),
        latency.c_str());
    std::fflush(stdout);
    return;
  }
}

void run(const Options& options) {
  if (options.role == Role::pub) return publish(options);
  if (options.role == Role::sub) return subscribe(options);
  throw std::invalid_argument("use sub and pub");
}

}  // namespace
}  // namespace gannet::bench

int main(int argc, char** argv) {
  return gannet::bench::run_program(argc, argv, gannet::bench::run);
}
