// A node among programs that do as ROS 2's layers over Cyclone DDS and Fast DDS do.
#include "tests/ros2/sums.hpp"
#include "tests/support/hosts.hpp"

namespace gannet::ros2 {
namespace {

using testing::Process;

class Ros2Layers : public ::testing::Test {
 protected:
  void SetUp() override {
    GANNET_REQUIRE_HOSTS();
    hosts.emplace(2, testing::LinkOptions{.offloads = false});
    node = (*hosts)[0].run([] { return Node("wrist", "/arm"); });
  }

  Process start(const std::vector<std::string>& command) {
    return (*hosts)[1].start(command, {.merge_errors = true});
  }

  void expect_answers_from(const char* program, const std::string& words) {
    Process server = start({program, "serve"});
    for (int client = 0; client < 5; ++client) {
      auto adder = adder_of(*node);
      for (int call = 0; call < 10; ++call) {
        ASSERT_EQ(adder.call({call, client}, patience), (Add_Response{call + client, words}));
      }
    }
  }

  std::optional<testing::Network> hosts;
  std::optional<Node> node;
};

TEST_F(Ros2Layers, NewClientsCallAServerOverCyclone) {
  expect_answers_from(CYCLONE_LAYER, "Cyclone");
}

TEST_F(Ros2Layers, NewClientsCallAServerOverFastDds) {
  expect_answers_from(FASTDDS_LAYER, "Fast DDS");
}

TEST_F(Ros2Layers, OneServerAnswersBothFormsAtOnceUnderLoss) {
  const auto server = offer_add(*node);
  (*hosts)[1].drop_packets(0.05);
  std::array clients{start({CYCLONE_LAYER, "call", "3", "50"}),
                     start({FASTDDS_LAYER, "call", "3", "50"})};
  for (Process& client : clients) EXPECT_EQ(client.read_line(), "answered");
  EXPECT_EQ(server.reader().statistics().samples, 300U);
  EXPECT_GT((*hosts)[1].dropped_packets(), 0U);
}

TEST_F(Ros2Layers, HumbleAndJazzyEachGetTheirOwnGraph) {
  const auto server = offer_add(*node);
  std::array readers{start({CYCLONE_LAYER, "graph", "humble"}),
                     start({CYCLONE_LAYER, "graph", "jazzy"})};
  for (Process& reader : readers) EXPECT_EQ(reader.read_line(), "graph /arm wrist 1 1");
  const auto writer = node->writer<Note>("notes");
  for (Process& reader : readers) EXPECT_EQ(reader.read_line(), "graph /arm wrist 1 2");
}

}  // namespace
}  // namespace gannet::ros2
