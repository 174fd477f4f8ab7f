// Each of a participant's threads has CPUs and a priority of its own, and takes no signal.
#include <pthread.h>
#include <sched.h>

#include <csignal>
#include <filesystem>
#include <fstream>
#include <map>

#include "tests/dds/fixture.hpp"
#include "tests/net/dpdk_settings.hpp"

namespace behaviour {
namespace {

using Placements = std::map<std::string, std::pair<std::vector<int>, int>>;

std::vector<int> cpus_of(pid_t thread) {
  cpu_set_t set{};
  sched_getaffinity(thread, sizeof set, &set);
  std::vector<int> cpus;
  for (int cpu = 0; cpu < CPU_SETSIZE; ++cpu) {
    if (CPU_ISSET(cpu, &set)) cpus.push_back(cpu);
  }
  return cpus;
}

Placements placements() {
  Placements found;
  for (const auto& task : std::filesystem::directory_iterator("/proc/self/task")) {
    std::string name;
    std::ifstream(task.path() / "comm") >> name;
    const pid_t thread = std::stoi(task.path().filename());
    sched_param parameters{};
    sched_getparam(thread, &parameters);
    if (name.starts_with("gannet-")) found[name] = {cpus_of(thread), parameters.sched_priority};
  }
  return found;
}

// By the name of each thread of Gannet's or DPDK's.
std::map<std::string, std::uint64_t> blocked_signals() {
  std::map<std::string, std::uint64_t> masks;
  for (const auto& task : std::filesystem::directory_iterator("/proc/self/task")) {
    std::string name;
    std::ifstream(task.path() / "comm") >> name;
    if (!name.starts_with("gannet-") && !name.starts_with("eal-")) continue;
    std::ifstream status(task.path() / "status");
    for (std::string word; status >> word && word != "SigBlk:";) {
    }
    if (std::uint64_t mask = 0; status >> std::hex >> mask) masks[name] = mask;
  }
  return masks;
}

bool may_raise_priority() {
  bool allowed = false;
  std::thread([&] {
    const sched_param parameters{.sched_priority = 4};
    allowed = pthread_setschedparam(pthread_self(), SCHED_FIFO, &parameters) == 0;
  }).join();
  return allowed;
}

// Neighbours differ in their CPU, and all in their priority, which counts up by `step`.
void expect_threads_placed(gannet::Config config, int step) {
  const std::vector<int> cpus = cpus_of(0);
  Placements wanted;
  const auto place = [&](const char* name, gannet::ThreadSettings& settings) {
    settings = {{cpus[wanted.size() % cpus.size()]}, step * (1 + static_cast<int>(wanted.size()))};
    wanted[name] = {settings.cpus, settings.priority};
  };
  place("gannet-service", config.service_thread);
  place("gannet-discover", config.discovery_thread);
  place("gannet-listener", config.listener_thread);
  if (config.transport == gannet::TransportKind::dpdk) place("gannet-dpdk", config.dpdk_thread);

  dds::sub::NoOpDataReaderListener<Reading> listener;
  const DomainParticipant participant(0, config);
  const Reader reader(Subscriber(participant), Topic<Reading>(participant, "topic"), {}, &listener);
  if (!eventually([&] { return placements() == wanted; })) EXPECT_EQ(placements(), wanted);
  const auto masks = blocked_signals();
  EXPECT_GE(masks.size(), wanted.size());
  for (const auto& [name, mask] : masks) {
    for (const int signal : {SIGINT, SIGTERM, SIGUSR1, SIGALRM, SIGCHLD})
      EXPECT_NE(mask >> (signal - 1) & 1, 0U) << name << " takes signal " << signal;
  }
}

TEST(ThreadSettings, EachThreadRunsWhereItIsTold) { expect_threads_placed(test_config(), 0); }

TEST(ThreadSettings, EachThreadHasThePriorityThatItIsTold) {
  if (!may_raise_priority()) GTEST_SKIP() << "needs CAP_SYS_NICE or RLIMIT_RTPRIO";
  expect_threads_placed(test_config(), 1);
}

TEST(ThreadSettings, SoHasThatOfDpdk) {
  if (const std::string refusal = gannet::net::dpdk_refusal(); !refusal.empty())
    GTEST_SKIP() << refusal;
  gannet::Config config = test_config(gannet::TransportKind::dpdk);
  config.dpdk = gannet::net::dpdk_settings("net_ring0", "10.1.0.101");
  expect_threads_placed(config, may_raise_priority() ? 1 : 0);
}

}  // namespace
}  // namespace behaviour
