// Services among processes and hosts, under loss and when peers die or stand still.
#include <gtest/gtest.h>

#include <atomic>
#include <csignal>
#include <deque>
#include <filesystem>
#include <thread>

#include "tests/services/doubling.hpp"
#include "tests/support/hosts.hpp"

namespace behaviour {
namespace {

using namespace std::chrono_literals;
using dds::domain::DomainParticipant;
using gannet::Error;
using gannet::testing::patience;
using gannet::testing::Process;

bool in_time(const std::function<bool()>& holds) {
  const auto deadline = std::chrono::steady_clock::now() + patience;
  while (!holds() && std::chrono::steady_clock::now() < deadline) std::this_thread::sleep_for(2ms);
  return holds();
}

std::ptrdiff_t open_descriptors() {
  return std::distance(std::filesystem::directory_iterator("/proc/self/fd"), {});
}

gannet::Config over(gannet::TransportKind transport) {
  gannet::Config config = gannet::Config::from_environment();
  config.transport = transport;
  config.log = gannet::LogLevel::error;
  return config;
}

TEST(ServiceUnderLoss, AThousandNewClientsEachGetTheirFirstReply) {
  GANNET_REQUIRE_HOSTS();
  constexpr int clients = 1000;
  gannet::testing::Network hosts(2, {.offloads = false});
  hosts.drop_packets(0.05);
  const gannet::Config config = over(gannet::TransportKind::udp);
  std::vector<std::atomic<int>> runs(clients);
  const Server server = hosts[0].run([&] {
    return Server(DomainParticipant(0, config), "double", [&](const Counter& request) {
      ++runs.at(static_cast<std::size_t>(request.value));
      return doubled(request);
    });
  });
  std::atomic<int> next = 0;
  std::atomic<int> answered = 0;
  std::vector<std::jthread> threads(4);
  for (std::jthread& thread : threads) {
    thread = std::jthread([&] {
      const gannet::testing::Host::Visit visit(hosts[1]);
      for (int value = next++; value < clients; value = next++) {
        Client client(DomainParticipant(0, config), "double");
        const auto reply = client.try_call({value}, patience);
        answered += reply && reply->value == 2 * value;
      }
    });
  }
  threads.clear();
  EXPECT_EQ(answered, clients);
  EXPECT_EQ(std::count(runs.begin(), runs.end(), 1), clients);
  EXPECT_GT(hosts[0].dropped_packets() + hosts[1].dropped_packets(), 100U);
}

// Over UDP only the lease tells of a death.
class ServicePeers : public ::testing::TestWithParam<bool> {
 protected:
  static Process start(const char* role, const char* lease = "GANNET_LEASE=2s") {
    Process peer(
        {SERVICE_PEER, role},
        {.environment = {GetParam() ? "GANNET_TRANSPORT=udp" : "GANNET_TRANSPORT=auto", lease}});
    return peer;
  }

  const DomainParticipant participant{0, over(gannet::TransportKind::automatic)};
};

TEST_P(ServicePeers, KilledServersLeaveNoCallHanging) {
  Client client(participant, "double");
  std::ptrdiff_t descriptors = 0;
  for (int round = 0; round < 2; ++round) {
    {
      Process server = start("serve");
      std::deque<gannet::Call<Counter>> calls;
      for (int value = 0; value < 100; ++value) {
        calls.push_back(client.send({value}, dds::core::Duration::infinite()));
      }
      ASSERT_TRUE(server.wait_for_line("busy"));
      server.signal(SIGSTOP);
      for (int value = 100; value < 2000; ++value) calls.push_back(client.send({value}, patience));
      server.kill();
      int died = 0;
      for (int value = 0; gannet::Call<Counter>& call : calls) {
        const auto reply = call.try_get();
        ASSERT_TRUE(reply ? (*reply)->value == 2 * value : reply.error() == Error::server_died)
            << value << ": " << to_string(reply.error());
        died += !reply;
        ++value;
      }
      EXPECT_GT(died, 0);
    }
    EXPECT_TRUE(in_time([&] { return client.writer().statistics().pool_chunks_in_use == 0; }));
    EXPECT_TRUE(in_time([&] { return round == 0 || open_descriptors() <= descriptors; }));
    descriptors = std::max(descriptors, open_descriptors());
  }
}

TEST_P(ServicePeers, KilledClientsLeakNothingInTheServer) {
  const Server server(participant, "double", doubled);
  std::ptrdiff_t descriptors = 0;
  for (int round = 0; round < 2; ++round) {
    {
      std::array clients{start("call"), start("call"), start("call")};
      for (Process& client : clients) ASSERT_TRUE(client.wait_for_line("busy"));
    }
    EXPECT_TRUE(in_time([&] {
      const gannet::ReaderStatistics requests = server.reader().statistics();
      return server.writer().connections().empty() && requests.history_samples == 0 &&
             requests.pool_chunks_in_use + server.writer().statistics().pool_chunks_in_use == 0;
    }));
    EXPECT_TRUE(in_time([&] { return round == 0 || open_descriptors() <= descriptors; }));
    descriptors = std::max(descriptors, open_descriptors());
  }
}

TEST_P(ServicePeers, AClientThatStandsStillHoldsUpNoOther) {
  gannet::ServiceOptions impatient;
  impatient.writer_qos << dds::core::policy::Reliability::Reliable(5s);
  const Server server(participant, "double", doubled, impatient);
  Process stopped = start("call", "GANNET_LEASE=600s");
  ASSERT_TRUE(stopped.wait_for_line("busy"));
  stopped.signal(SIGSTOP);
  Client client(participant, "double");
  for (int batch = 0; batch < 200; ++batch) {
    std::deque<gannet::Call<Counter>> calls;
    for (int value = 0; value < 100; ++value) calls.push_back(client.send({value}, patience));
    for (gannet::Call<Counter>& call : calls) ASSERT_EQ(call.wait(), Error::none);
  }
  EXPECT_EQ(server.writer().statistics().timeouts, 0U);
}

INSTANTIATE_TEST_SUITE_P(, ServicePeers, ::testing::Bool(),
                         [](const auto& tested) { return tested.param ? "udp" : "shm"; });

}  // namespace
}  // namespace behaviour
