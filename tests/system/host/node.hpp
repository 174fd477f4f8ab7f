// What the tests of the host's limits and of forking share.
#pragma once

#include <dds/dds.hpp>
#include <gtest/gtest.h>

#include <filesystem>
#include <fstream>
#include <functional>
#include <thread>

#include "Tick.hpp"
#include "tests/support/process.hpp"

namespace gannet::testing {

inline bool comes_true(const std::function<bool()>& condition) {
  const auto end = std::chrono::steady_clock::now() + patience;
  while (!condition()) {
    if (std::chrono::steady_clock::now() > end) return false;
    std::this_thread::sleep_for(std::chrono::milliseconds(1));
  }
  return true;
}

// No test waits as long as the lease, so only the sockets tell of an end.
inline Config host_config() {
  Config config = Config::from_environment();
  config.lease = std::chrono::minutes(10);
  config.linger = {};
  return config;
}

template <class T = Tick>
struct Node {
  explicit Node(const std::string& name = "ticks", const Config& config = host_config())
      : participant(0, config), topic(participant, name) {}

  template <class Qos>
  static Qos lossless() {
    using namespace dds::core::policy;
    return Qos() << Reliability::Reliable() << History::KeepAll() << Durability::TransientLocal();
  }
  dds::pub::DataWriter<T> writer() const {
    return {dds::pub::Publisher(participant), topic, lossless<dds::pub::qos::DataWriterQos>()};
  }
  dds::sub::DataReader<T> reader() const {
    return {dds::sub::Subscriber(participant), topic, lossless<dds::sub::qos::DataReaderQos>()};
  }

  dds::domain::DomainParticipant participant;
  dds::topic::Topic<T> topic;
};

inline bool receives(dds::sub::DataReader<Tick>& reader, std::uint64_t number) {
  return comes_true([&] {
    return std::ranges::any_of(reader.take(), [&](const auto& sample) {
      return sample.info().valid() && sample.data().number == number;
    });
  });
}

// A writer may hear of its match after the reader has had a sample.
template <class Endpoint>
Connection connection_of(const Endpoint& endpoint) {
  comes_true([&] { return !endpoint.connections().empty(); });
  return endpoint.connections().at(0);
}

// Runs `body` in a child, whose failed expectations count as its status.
inline Process in_child(const std::function<void()>& body) {
  return Process::fork(
      [&] {
        body();
        return ::testing::Test::HasFailure() ? 1 : 0;
      },
      {.merge_errors = true});
}

inline void expect_success(Process child) { EXPECT_EQ(child.wait(), 0) << child.output(); }

inline std::ptrdiff_t open_descriptors() {
  return std::distance(std::filesystem::directory_iterator("/proc/self/fd"), {}) - 1;
}

inline std::size_t mappings_of(const std::string& name) {
  std::size_t count = 0;
  std::ifstream maps("/proc/self/maps");
  for (std::string line; std::getline(maps, line);) count += line.find(name) != std::string::npos;
  return count;
}

}  // namespace gannet::testing
