// What bench/compare/recording.py sets against `gannet record` and `gannet replay`.
//
//   robot SECONDS                  times the writes of 4 MB frames at 30 Hz and of a 1 kHz topic
//   reader                         takes those two topics, until it is ended
//   small|large RATE SECONDS       writes that many samples of 32 B or 4 MB a second
//   disk FILE FRAMES               writes that many times 4 MB to a file, and syncs it
//   timing FILE                    the timing error of that file's replay, and of a bare sleep
//   seek FILE                      opens the file, and finds a sample near its end
#include <fcntl.h>
#include <fmt/core.h>
#include <sys/prctl.h>

#include <algorithm>
#include <future>
#include <random>
#include <set>
#include <thread>

#include "bench/gannet/endpoints.hpp"
#include "bench/harness/harness.hpp"
#include "samples.hpp"
#include "tools/gannet/archive/archive.hpp"

namespace gannet::bench {
namespace {

using namespace std::chrono_literals;
using Participant = dds::domain::DomainParticipant;
using Times = std::vector<std::chrono::nanoseconds>;

constexpr int frame_depth = 8;
constexpr int state_depth = 1000;

// As a sensor's: nothing can compress it.
const Megabytes4& noise() {
  static const std::unique_ptr<Megabytes4> frame = [] {
    auto made = std::make_unique<Megabytes4>();
    std::ranges::generate(made->rest, std::mt19937());
    return made;
  }();
  return *frame;
}

// Calls `tick` that often, and makes up for lateness.
void pace(Clock::duration period, std::size_t count, const std::function<void()>& tick) {
  Clock::time_point due = Clock::now();
  for (std::size_t done = 0; done < count; ++done) {
    std::this_thread::sleep_until(due += period);
    tick();
  }
}

template <class T>
std::string time_loans(dds::pub::DataWriter<T> writer, const T& content, int rate, double seconds) {
  await_readers(writer, 1);
  Latencies latencies;
  const auto count = static_cast<std::size_t>(rate * seconds);
  const std::size_t uncounted = rate / 2;
  std::size_t written = 0;
  pace(Clock::duration(1s) / rate, uncounted + count, [&] {
    Loan<T> sample = writer.loan();
    *sample = content;
    sample->count = ++written;
    const Clock::time_point start = Clock::now();
    writer.write(std::move(sample));
    if (written > uncounted) latencies.add(Clock::now() - start);
  });
  writer.wait_for_acknowledgments(10s);
  return fmt::format(R"({{{}, "sent": {}}})", latencies.json_members(), written);
}

void run_robot(double seconds) {
  const Participant participant(0);
  const auto frames = reliable_writer<Megabytes4>(participant, "frames", frame_depth);
  const auto states = reliable_writer<Keyed32>(participant, "state", state_depth);
  auto camera =
      std::async(std::launch::async, [&] { return time_loans(frames, noise(), 30, seconds); });
  const std::string control = time_loans(states, Keyed32{}, 1000, seconds);
  fmt::print(R"({{"state": {}, "frames": {}}})", control, camera.get());
}

void run_reader() {
  const Participant participant(0);
  auto frames = reliable_reader<Megabytes4>(participant, "frames", frame_depth);
  auto states = reliable_reader<Keyed32>(participant, "state", state_depth);
  const auto any = dds::sub::status::DataState::any();
  dds::core::cond::WaitSet waitset;
  waitset += dds::sub::cond::ReadCondition(frames, any, [&] { frames.take(); });
  waitset += dds::sub::cond::ReadCondition(states, any, [&] { states.take(); });
  for (;;) waitset.dispatch();
}

// In a burst each millisecond, or less often.
template <class T>
void stream(int depth, double rate, double seconds, const std::function<void(T&)>& fill) {
  const Participant participant(0);
  auto writer = reliable_writer<T>(participant, "stream", depth);
  await_readers(writer, 1);
  const auto burst = static_cast<std::size_t>(std::max(rate / 1000, 1.0));
  const std::chrono::duration<double> period(static_cast<double>(burst) / rate);
  std::size_t written = 0;
  const Clock::time_point start = Clock::now();
  pace(std::chrono::round<Clock::duration>(period),
       static_cast<std::size_t>(seconds / period.count()), [&] {
         for (std::size_t i = 0; i < burst; ++i) {
           Loan<T> sample = writer.loan();
           fill(*sample);
           sample->count = ++written;
           writer.write(std::move(sample));
         }
       });
  writer.wait_for_acknowledgments(10s);
  fmt::print(R"({{"sent": {}, "start": {}, "end": {}}})", written, start.time_since_epoch().count(),
             Clock::now().time_since_epoch().count());
}

void stream_small(double rate, double seconds) {
  stream<Bytes32>(100'000, rate, seconds, [random = std::mt19937_64()](Bytes32& sample) mutable {
    const std::array words{random(), random(), random()};
    std::memcpy(&sample.rest, &words, sizeof sample.rest);
  });
}

// A chunk keeps its noise, so the writer leaves the processors to the recorder.
void stream_large(double rate, double seconds) {
  std::set<const void*> filled;
  stream<Megabytes4>(frame_depth, rate, seconds, [&, &content = noise()](Megabytes4& sample) {
    if (filled.insert(&sample).second) sample = content;
  });
}

void write_plainly(const std::string& path, int frames) {
  mcap::File file(path, O_WRONLY | O_CREAT | O_EXCL, 0600);
  const mcap::Bytes frame = std::as_bytes(std::span(&noise(), 1));
  const Clock::time_point start = Clock::now();
  for (int count = 0; count < frames; ++count) file.write({frame});
  file.sync();
  fmt::print(R"({{"rate": {}}})",
             frames / std::chrono::duration<double>(Clock::now() - start).count());
}

tools::Archive open_archive(const std::string& path) {
  return {{path}, [](const std::string& damage) { throw std::runtime_error(damage); }};
}

// A replay's zero is not known, so both count from their most punctual.
std::string errors_of(const Times& delays) {
  Latencies errors;
  const std::chrono::nanoseconds least = std::ranges::min(delays);
  for (const std::chrono::nanoseconds delay : delays) errors.add(delay - least);
  return '{' + errors.json_members() + '}';
}

void time_replay(const std::string& path) {
  Times recorded;
  tools::Archive archive = open_archive(path);
  tools::Archive::Playback playback(archive, {true}, 0, UINT64_MAX);
  while (const tools::ArchivedChange* const change = playback.next())
    recorded.emplace_back(change->time);

  const Participant participant(0);
  auto reader = reliable_reader<Bytes32>(participant, "stream", static_cast<int>(recorded.size()));
  while (reader.read().empty()) std::this_thread::sleep_for(1ms);
  prctl(PR_SET_TIMERSLACK, 1);
  Times slept;
  slept.reserve(recorded.size());
  const Clock::time_point start = Clock::now() + 1ms;
  for (const std::chrono::nanoseconds time : recorded) {
    const Clock::time_point due = start + (time - recorded.front());
    std::this_thread::sleep_until(due);
    slept.push_back(Clock::now() - due);
  }

  Times replayed;
  for (; replayed.size() < recorded.size(); std::this_thread::sleep_for(10ms)) {
    for (const auto& sample : reader.take()) {
      if (!sample.info().valid()) continue;
      const dds::core::Time stamp = sample.info().timestamp();
      replayed.push_back(std::chrono::seconds(stamp.sec()) +
                         std::chrono::nanoseconds(stamp.nanosec()) - recorded.at(replayed.size()));
    }
  }
  fmt::print(R"({{"replay": {}, "floor": {}}})", errors_of(replayed), errors_of(slept));
}

void time_seeks(const std::string& path) {
  Latencies latencies;
  for (int count = 0; count < 100; ++count) {
    const Clock::time_point start = Clock::now();
    tools::Archive archive = open_archive(path);
    const mcap::Time late =
        archive.end() - (archive.end() - archive.start()) * (100 + count) / 1000;
    if (tools::Archive::Playback(archive, {true}, late, UINT64_MAX).next() == nullptr)
      throw std::runtime_error("no sample was found");
    latencies.add(Clock::now() - start);
  }
  fmt::print("{{{}}}", latencies.json_members());
}

void run(const std::vector<std::string>& words) {
  const std::string& role = words.at(0);
  const auto number = [&](std::size_t index) { return std::stod(words.at(index)); };
  if (role == "robot") return run_robot(number(1));
  if (role == "reader") return run_reader();
  if (role == "small") return stream_small(number(1), number(2));
  if (role == "large") return stream_large(number(1), number(2));
  if (role == "disk") return write_plainly(words.at(1), std::stoi(words.at(2)));
  if (role == "timing") return time_replay(words.at(1));
  if (role == "seek") return time_seeks(words.at(1));
  throw std::invalid_argument("the roles are robot, reader, small, large, disk, timing and seek");
}

}  // namespace
}  // namespace gannet::bench

int main(int argc, char** argv) {
  return gannet::bench::run_with_arguments(argc, argv, gannet::bench::run);
}
