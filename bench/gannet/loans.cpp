// Gannet's zero-copy latency through the public API, timed like the floors and iceoryx.
//
//   --variant plain   a loan of a fixed-size type, of which only a counter is touched
//   --variant image   a camera image through builder and view, with the pixels untouched
#include <stdexcept>

#include "bench/gannet/endpoints.hpp"
#include "bench/harness/harness.hpp"
#include "samples.views.hpp"

namespace gannet::bench {
namespace {

// `send` writes a count, and `take` returns the count of a sample, or 0.
template <class T, class Send, class Take>
void ping_pong(const Options& options, Send send, Take take) {
  Config config;
  config.wait = options.spin ? WaitPolicy::spin : WaitPolicy::sleep;
  const dds::domain::DomainParticipant participant(0, config);
  const auto out = reliable_topic<T>(participant, options.measures() ? "there" : "back");
  const auto in = reliable_topic<T>(participant, options.measures() ? "back" : "there");
  dds::pub::DataWriter<T> writer(dds::pub::Publisher(participant), out, out.qos());
  dds::sub::DataReader<T> reader(dds::sub::Subscriber(participant), in, in.qos());
  dds::core::cond::WaitSet arrivals;
  if (!options.spin) {
    arrivals += dds::sub::cond::ReadCondition(reader, dds::sub::status::DataState::any());
  }
  await_readers(writer, 1);

  const auto receive = [&] {
    for (;;) {
      if (!options.spin) arrivals.try_wait(std::chrono::seconds(10));
      if (const std::uint32_t count = take(reader)) return count;
    }
  };
  while (options.role == Role::pong) send(writer, receive());
  LatencyMeter meter(options);
  std::uint32_t count = 0;
  do {
    send(writer, ++count);
    if (receive() != count) throw std::runtime_error("the answer is not to the last ping");
  } while (meter.lap());
}

template <class T>
void plain(const Options& options) {
  ping_pong<T>(
      options,
      [](dds::pub::DataWriter<T>& writer, std::uint32_t count) {
        Loan<T> sample = writer.loan();
        sample->count = count;
        writer.write(std::move(sample));
      },
      [](dds::sub::DataReader<T>& reader) {
        for (const auto& sample : reader.take()) {
          if (sample.info().valid()) return static_cast<std::uint32_t>(sample.data().count);
        }
        return 0U;
      });
}

void image(const Options& options) {
  constexpr std::uint32_t width = 4096;
  const auto height = static_cast<std::uint32_t>(options.size / width);
  ping_pong<Image>(
      options,
      [&](dds::pub::DataWriter<Image>& writer, std::uint32_t count) {
        BuilderLoan<Image> frame = writer.build(options.size + 256);
        frame->build_header().stamp(Time{0, count}).frame_id("camera");
        frame->height(height).width(width).encoding("mono8").step(width);
        frame->build_data(options.size);
        writer.write(std::move(frame));
      },
      [&](dds::sub::DataReader<Image>& reader) {
        for (const auto& sample : reader.take_views()) {
          if (!sample.info().valid()) continue;
          const View<Image> frame = sample.data();
          if (frame.data().size() != options.size) throw std::runtime_error("pixels are missing");
          return frame.header().stamp().nanosec();
        }
        return 0U;
      });
}

void run(const Options& options) {
  if (options.role == Role::pub || options.role == Role::sub) {
    throw std::invalid_argument("use ping and pong; gannet-perftest measures throughput");
  }
  if (options.variant == "image") return image(options);
  if (options.size == sizeof(Bytes32)) return plain<Bytes32>(options);
  if (options.size == sizeof(Kilobytes64)) return plain<Kilobytes64>(options);
  if (options.size == sizeof(Megabytes4)) return plain<Megabytes4>(options);
  if (options.size == sizeof(Megabytes64)) return plain<Megabytes64>(options);
  throw std::invalid_argument("--size must be 32 B, 64 kB, 4 MB or 64 MB, in bytes");
}

}  // namespace
}  // namespace gannet::bench

int main(int argc, char** argv) {
  return gannet::bench::run_program(argc, argv, gannet::bench::run);
}
