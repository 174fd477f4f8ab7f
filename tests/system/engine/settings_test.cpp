#include <gtest/gtest.h>

#include <cstdlib>
#include <mutex>

#include "tests/system/engine/probes.hpp"

namespace gannet::testing {
namespace {

using namespace std::chrono_literals;

class Setting {
 public:
  Setting(const char* name, const char* value) : name_(name) { setenv(name, value, 1); }
  ~Setting() { unsetenv(name_); }

 private:
  const char* name_;
};

class LogCapture {
 public:
  LogCapture() {
    set_log_handler([this](LogLevel, std::string_view line) {
      const std::scoped_lock lock(mutex_);
      lines_.emplace_back(line);
    });
  }
  ~LogCapture() { set_log_handler({}); }

  std::vector<std::string> lines() {
    const std::scoped_lock lock(mutex_);
    return lines_;
  }

 private:
  std::mutex mutex_;
  std::vector<std::string> lines_;
};

TEST(Settings, AreReadAsPeopleWriteThem) {
  const Setting settings[] = {{"GANNET_PEERS", "one, two:7410 three\r"},
                              {"GANNET_TRANSPORT", " UDP\r"},
                              {"GANNET_MULTICAST", "off"},
                              {"GANNET_SPIN_TIME", "1.5 ms"},
                              {"GANNET_LINGER", "0"},
                              {"GANNET_MAX_SAMPLE_SIZE", "64M"},
                              {"GANNET_SERVICE_CPUS", "0,2-4"},
                              {"GANNET_DISCOVERY_PRIORITY", "7"},
                              {"GANNET_DPDK_CPUS", "1"},
                              {"GANNET_WAIT", ""}};
  const Config config = Config::from_environment();
  EXPECT_EQ(config.peers, (std::vector<std::string>{"one", "two:7410", "three"}));
  EXPECT_EQ(config.transport, TransportKind::udp);
  EXPECT_FALSE(config.multicast);
  EXPECT_EQ(config.spin_time, 1500us);
  EXPECT_EQ(config.linger, 0s);
  EXPECT_EQ(config.max_sample_size, 64U << 20);
  EXPECT_EQ(config.service_thread.cpus, (std::vector{0, 2, 3, 4}));
  EXPECT_EQ(config.discovery_thread.priority, 7);
  EXPECT_EQ(config.dpdk_thread.cpus, std::vector{1});
  EXPECT_EQ(config.wait, WaitPolicy::spin_then_sleep);
}

TEST(Settings, ABadOneIsNamed) {
  for (const auto& [name, value] : {std::pair{"GANNET_TRANSPORT", "tcp"},
                                    {"GANNET_THREADS", "2"},
                                    {"GANNET_LEASE", "10"},
                                    {"GANNET_LEASE", "1ms"},
                                    {"GANNET_LINGER", "-1s"},
                                    {"GANNET_LINGER", "1e30s"},
                                    {"GANNET_MAX_TYPES", "0.5"},
                                    {"GANNET_SERVICE_CPUS", "3-1"},
                                    {"GANNET_LISTENER_PRIORITY", "100"},
                                    {"GANNET_ADMIT", "10.0.0.0/33"},
                                    {"GANNET_ADMIT", "anywhere"},
                                    {"GANNET_PUBLIC_ADDRESS", "192.0.2.1:70000"},
                                    {"GANNET_URING_CPU", "first"},
                                    {"GANNET_SHM_USERS", "no-such-user"},
                                    {"GANNET_SHM_DIRECTORY", "/no/such/folder"}}) {
    const Setting setting(name, value);
    try {
      const dds::domain::DomainParticipant participant(0);
      ADD_FAILURE() << name << '=' << value << " was accepted";
    } catch (const dds::core::Exception& error) {
      const std::string message = error.what();
      EXPECT_NE(message.find(name), message.npos) << message;
      EXPECT_NE(message.find(value), message.npos) << message;
    }
  }
}

TEST(Settings, AMisspeltOneGetsAWarning) {
  LogCapture log;
  const Setting setting("GANNET_TRANSPROT", "udp");
  Config::from_environment();
  EXPECT_EQ(log.lines(), std::vector<std::string>{"GANNET_TRANSPROT is not a setting of Gannet"});
}

TEST(Settings, AnIncompatibleQosLogsOneWarningWithBothValues) {
  LogCapture log;
  Node<Beat> node;
  auto writer = node.writer(dds::core::policy::Reliability::BestEffort());
  auto reader = node.reader();
  const auto lines = log.lines();
  ASSERT_EQ(lines.size(), 1U);
  for (const char* const word : {"probe", "RELIABILITY", "BEST_EFFORT", "RELIABLE"}) {
    EXPECT_NE(lines[0].find(word), std::string::npos) << lines[0];
  }
}

TEST(Settings, APeerListWorksWithoutMulticast) {
  Config config = config_for(TransportKind::udp);
  config.multicast = false;
  config.peers = {"127.0.0.1"};
  Node<Beat> writing(config);
  Node<Beat> reading(config);
  auto writer = writing.writer();
  auto reader = reading.reader();
  ASSERT_TRUE(connected(writer, 1, Route::udp));
  writer.write(make_beat(1, 1));
  EXPECT_TRUE(Arrivals(reader).wait());
}

}  // namespace
}  // namespace gannet::testing
