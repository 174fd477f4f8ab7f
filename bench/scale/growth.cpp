// What more topics or instances cost, between two participants of one process with default
// settings. Prints one JSON object.
//
//   bench-growth topics COUNT      a writer and a reader for each topic
//   bench-growth instances COUNT   of one topic, with one writer and one reader
//
// Set-up lasts until every topic is matched and every topic or instance has delivered a sample. Its
// time and memory leave out the participants themselves. The timed writes go to all the
// instances in turn, then in one shuffled order, then in an order that changes with each round, and
// then to a few of them.
#include <unistd.h>

#include <algorithm>
#include <array>
#include <chrono>
#include <cstdio>
#include <numeric>
#include <random>
#include <span>
#include <stdexcept>
#include <string>
#include <type_traits>
#include <vector>

#include "bench/gannet/endpoints.hpp"
#include "bench/harness/harness.hpp"
#include "bench/scale/memory.hpp"
#include "bench/scale/waiting.hpp"
#include "readings.hpp"

namespace gannet::bench {
namespace {

using Indices = std::span<const std::size_t>;

// So many writes share two readings of the clock, and the readers take outside them.
constexpr std::size_t run_length = 20;

struct Sides {
  template <class T>
  dds::pub::DataWriter<T> writer(const std::string& name) const {
    const auto topic = reliable_topic<T>(writing, name.c_str());
    return {publisher, topic, topic.qos()};
  }
  template <class T>
  dds::sub::DataReader<T> reader(const std::string& name) const {
    const auto topic = reliable_topic<T>(reading, name.c_str());
    return {subscriber, topic, topic.qos()};
  }

  dds::domain::DomainParticipant writing{0};
  dds::domain::DomainParticipant reading{0};
  dds::pub::Publisher publisher{writing};
  dds::sub::Subscriber subscriber{reading};
};

template <class T>
void take_exactly(dds::sub::DataReader<T>& reader, std::size_t count) {
  if (reader.take().length() != count) throw std::runtime_error("a sample is missing");
}

class Topics {
 public:
  Topics(const Sides& sides, std::size_t count) {
    for (std::size_t index = 0; index < count; ++index) {
      const std::string name = "reading" + std::to_string(index);
      writers_.push_back(sides.writer<scale::Reading>(name));
      readers_.push_back(sides.reader<scale::Reading>(name));
    }
    for (auto& writer : writers_) await_matches_of(writer, 1);
  }

  void write(std::size_t index) { writers_[index].write(scale::Reading{}); }
  void take(Indices run) {
    for (const std::size_t index : run) take_exactly(readers_[index], 1);
  }

 private:
  std::vector<dds::pub::DataWriter<scale::Reading>> writers_;
  std::vector<dds::sub::DataReader<scale::Reading>> readers_;
};

class Instances {
 public:
  Instances(const Sides& sides, std::size_t /*count*/)
      : writer_(sides.writer<scale::Track>("tracks")),
        reader_(sides.reader<scale::Track>("tracks")) {
    await_matches_of(writer_, 1);
  }

  void write(std::size_t index) { writer_.write(scale::Track{.id = index}); }
  void take(Indices run) { take_exactly(reader_, run.size()); }

  // Over `count` instances that have a sample each, one instance a call. The least of a few.
  double milliseconds_of_a_walk(std::size_t count) {
    Clock::duration least = Clock::duration::max();
    for (int round = 0; round < 5; ++round) {
      for (std::size_t index = 0; index < count; ++index) write(index);
      while (reader_.read().length() != count) await_next_multiple(std::chrono::milliseconds(1));
      const Clock::time_point start = Clock::now();
      dds::core::InstanceHandle last;
      for (std::size_t left = count; left != 0; --left) {
        const auto samples = reader_.select().next_instance(last).take();
        if (samples.length() != 1) throw std::runtime_error("the walk missed an instance");
        last = samples[0].info().instance_handle();
      }
      least = std::min(least, Clock::now() - start);
    }
    return std::chrono::duration<double, std::milli>(least).count();
  }

 private:
  dds::pub::DataWriter<scale::Track> writer_;
  dds::sub::DataReader<scale::Track> reader_;
};

template <class Subject>
Clock::duration write_run(Subject& subject, Indices run) {
  const Clock::time_point start = Clock::now();
  for (const std::size_t index : run) subject.write(index);
  const Clock::duration time = Clock::now() - start;
  subject.take(run);
  return time;
}

// The median of half a million, after as many that are not counted.
template <class Subject>
double nanoseconds_of_a_write(Subject& subject, Indices order) {
  std::vector<std::chrono::duration<double, std::nano>> times(25'000);
  for (std::size_t run = 0; run < 2 * times.size(); ++run) {
    times[run % times.size()] =
        write_run(subject, order.subspan(run * run_length % order.size(), run_length));
  }
  std::ranges::sort(times);
  return times[times.size() / 2].count() / run_length;
}

// Several rounds, so that no round tells what comes next in the one after it.
std::vector<std::size_t> changing_orders(std::vector<std::size_t> order, std::mt19937& random) {
  std::vector<std::size_t> rounds;
  for (int round = 0; round < 8; ++round) {
    std::ranges::shuffle(order, random);
    rounds.insert(rounds.end(), order.begin(), order.end());
  }
  return rounds;
}

template <class Subject>
void measure(std::size_t count) {
  if (count == 0 || count % run_length != 0) {
    throw std::invalid_argument("COUNT must be a multiple of " + std::to_string(run_length));
  }
  const Sides sides;
  // The participants meet, and the code is paged in.
  auto first_writer = sides.writer<scale::Reading>("first");
  auto first_reader = sides.reader<scale::Reading>("first");
  await_matches_of(first_writer, 1);
  first_writer.write(scale::Reading{});
  take_exactly(first_reader, 1);

  std::vector<std::size_t> order(count);
  std::iota(order.begin(), order.end(), 0);
  const std::array self{getpid()};
  const double before = megabytes_of(self);
  const Clock::time_point start = Clock::now();
  Subject subject(sides, count);
  for (std::size_t first = 0; first < count; first += run_length) {
    write_run(subject, Indices(order).subspan(first, run_length));
  }
  const std::chrono::duration<double, std::milli> set_up = Clock::now() - start;
  const double megabytes = megabytes_of(self) - before;
  std::printf("{\"set-up\": {\"milliseconds\": %.2f}, \"memory\": {\"megabytes\": %.2f}",
              set_up.count(), megabytes);
  if constexpr (std::is_same_v<Subject, Instances>) {
    const auto time_writes = [&](const char* name, Indices indices) {
      std::printf(", \"%s\": {\"nanoseconds\": %.1f}", name,
                  nanoseconds_of_a_write(subject, indices));
    };
    time_writes("in turn", order);
    std::mt19937 random(static_cast<std::uint32_t>(count));
    std::ranges::shuffle(order, random);
    time_writes("shuffled", order);
    time_writes("reshuffled", changing_orders(order, random));
    time_writes("few", Indices(order).first(run_length));
    std::printf(", \"walk\": {\"milliseconds\": %.3f}", subject.milliseconds_of_a_walk(count));
  }
  std::puts("}");
}

void run(const std::vector<std::string>& arguments) {
  if (arguments.size() == 2) {
    if (arguments[0] == "topics") return measure<Topics>(std::stoul(arguments[1]));
    if (arguments[0] == "instances") return measure<Instances>(std::stoul(arguments[1]));
  }
  throw std::invalid_argument("usage: bench-growth topics|instances COUNT");
}

}  // namespace
}  // namespace gannet::bench

int main(int argc, char** argv) {
  return gannet::bench::run_with_arguments(argc, argv, gannet::bench::run);
}
