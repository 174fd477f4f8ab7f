// Our files in the hands of an independent reader, and that library's files in ours.
#include <filesystem>
#include <map>

#include "tests/tools/recording_fixture.hpp"

namespace gannet::testing {
namespace {

class McapPeer : public Recordings {
 protected:
  void SetUp() override {
    if (!std::filesystem::exists(NODE_MODULES))
      GTEST_SKIP() << "the test mcap_peer_packages has not installed @mcap/core";
  }

  std::string peer(const std::string& line) {
    ProcessOptions with_packages = options;
    with_packages.environment.emplace_back("NODE_PATH=" NODE_MODULES);
    Words words = command(NODE_PROGRAM, line);
    words.insert(words.begin() + 1, PEER_SCRIPT);
    const Completed done = run(words, with_packages);
    EXPECT_EQ(done.status, 0) << done.errors;
    return done.output;
  }
};

TEST_F(McapPeer, ItReadsAndDecodesOurFilesInEachCompression) {
  scratch.write("pose.idl", "module lab { struct Pose { @key long id; string name; }; };");
  const std::string pose = R"({"id":4,"name":")" + std::string(500, 'a') + "\"}";
  const std::string heat = R"({"header":{"frame_id":"oven","stamp":{"nanosec":2,"sec":1}},)"
                           R"("temperature":21.5,"variance":0})";
  const Words kinds{"lz4", "none", "zstd"};
  std::vector<Process> recorders;
  recorders.reserve(kinds.size());
  for (const std::string& kind : kinds)
    recorders.push_back(start("record --all --compression " + kind, {"-o", kind + ".mcap"}));
  const std::string flags = " --wait 0 --readers 3 --stay --json --durability transient-local";
  Process poses = start("pub pose --idl pose.idl" + flags,
                        {pose, R"({"topic":"","data":{"id":4},)"
                               R"("info":{"valid":false,"instance_state":"disposed"}})"});
  const Process heats = start("pub rt/heat" + flags, {heat, "--idl", ROS_IDL});
  ASSERT_TRUE(poses.wait_for_line("published")) << poses.errors();
  for (std::size_t i = 0; i < kinds.size(); ++i) {
    const std::string file = kinds[i] + ".mcap";
    ASSERT_TRUE(comes_to_hold(2, file));
    EXPECT_TRUE(contains(peer("scan " + file), R"({"finished":false})"));
    stop(recorders[i]);

    const Words lines = lines_of(peer("read " + file));
    ASSERT_EQ(lines.size(), 4U);
    EXPECT_EQ(json_at(lines[0], "/messages"), "3");
    EXPECT_TRUE(contains(lines[0], kinds[i] == "none" ? R"([""])" : kinds[i]));
    std::map<std::string, std::string> by_topic;
    for (const std::string& line : lines) by_topic[json_at(line, "/topic")] = line;
    EXPECT_EQ(json_at(by_topic.at(R"("pose")"), "/data"), pose);
    EXPECT_EQ(json_at(by_topic.at(R"("/gannet/events")"), "/data/kind"), "1");
    const std::string& of_ros = by_topic.at(R"("/heat")");
    EXPECT_EQ(json_at(of_ros, "/data"), heat);
    EXPECT_EQ(json_at(of_ros, "/type"), R"("sensor_msgs/msg/Temperature")");
    EXPECT_TRUE(contains(json_at(of_ros, "/metadata/offered_qos_profiles"),
                         R"(reliability: 1\n  durability: 1\n  deadline:\n    sec: 9223372036)"));
    EXPECT_TRUE(contains(peer("scan " + file), R"({"finished":true})"));
  }
}

TEST_F(McapPeer, WeReadEachLayoutOfItsBagsInOrderOfTime) {
  Words expected;
  for (int value = 0; value < 20; ++value) expected.push_back(std::to_string(value));
  const auto temperatures = [](const std::string& lines) {
    Words values;
    for (const std::string& line : lines_of(lines))
      values.push_back(std::to_string(static_cast<int>(number_at(line, "/data/temperature"))));
    return values;
  };
  for (const std::string layout : {"plain", "unchunked", "unindexed", "unsummarized", "zstd"}) {
    peer("write bag.mcap " + layout);
    const Completed spied = finish("spy /heat bag.mcap --json");
    EXPECT_EQ(spied.status, 0) << layout << spied.errors;
    EXPECT_EQ(temperatures(spied.output), expected) << layout;
    EXPECT_EQ(json_at(finish("ls bag.mcap --json").output, "/topics/0/samples"), "20") << layout;
  }

  // As a bag's folder, and for a reader that comes when it is over.
  Process replay = start("replay . --wait 0 --stay");
  ASSERT_TRUE(replay.wait_for_line("published 20")) << replay.errors();
  const Completed late = finish("spy /heat --json -n 20", {"--idl", ROS_IDL});
  EXPECT_EQ(temperatures(late.output), expected) << late.errors;
  EXPECT_EQ(json_at(lines_of(late.output).at(0), "/topic"), R"("rt/heat")");
}

}  // namespace
}  // namespace gannet::testing
