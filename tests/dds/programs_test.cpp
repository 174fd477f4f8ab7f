// The examples and gannet-shapes, run as their users would.
#include <gtest/gtest.h>
#include <unistd.h>

#include <csignal>

#include "tests/support/process.hpp"

namespace gannet::testing {
namespace {

ProcessOptions over(const std::string& transport) {
  return {{"GANNET_TRANSPORT=" + transport, "GANNET_DOMAIN_TAG=" + std::to_string(getpid())}};
}

std::vector<std::string> shapes(std::vector<std::string> arguments) {
  arguments.insert(arguments.begin(),
                   {GANNET_SHAPES, "-t", "Square", "--read-period", "5", "--write-period", "5"});
  return arguments;
}

TEST(Examples, RunOverBothTransports) {
  const std::pair<std::string, std::string> examples[] = {
      {"hello_world", "Gannet says: Hello, world\n"},
      {"loans", "robot 7 is at (49.5, 2.0)\nrobot 7 is at (50.0, 2.0)\n"},
      {"image", "camera: 1920x1080 mono8, last pixel 3\n"}};
  for (const auto& [name, ending] : examples) {
    for (const char* transport : {"shm", "udp"}) {
      SCOPED_TRACE(name + " over " + transport);
      const std::string program = GANNET_EXAMPLES "/" + name;
      Process subscriber({program, "subscribe"}, over(transport));
      const Completed publisher = run({program, "publish"}, over(transport));
      EXPECT_EQ(publisher.status, 0) << publisher.errors;
      EXPECT_EQ(subscriber.wait(), 0) << subscriber.errors();
      EXPECT_TRUE(subscriber.output().ends_with(ending)) << subscriber.output();
    }
  }
}

TEST(Shapes, FilterByColorAndReportTheFinalState) {
  Process subscriber(shapes({"-S", "-c", "RED1"}), over("auto"));
  Process publisher(shapes({"-P", "-c", "RED", "-z", "35", "--num-instances", "2",
                            "--additional-payload-size", "3", "--final-instance-state", "d"}),
                    over("auto"));
  EXPECT_EQ(publisher.read_line(), "Create topic: Square");
  EXPECT_EQ(publisher.read_line(), "Create writer for topic: Square color: RED");
  EXPECT_EQ(publisher.read_line(),
            "on_publication_matched() topic: 'Square'  type: 'ShapeType' : matched readers 1 "
            "(change = 1)");
  ASSERT_TRUE(subscriber.wait_for_line(" [35] {255}"));
  publisher.signal(SIGINT);
  EXPECT_EQ(publisher.wait(), 0);
  EXPECT_EQ(subscriber.wait_for_line("NOT_ALIVE"),
            "Square_filtered RED1       NOT_ALIVE_DISPOSED_INSTANCE_STATE");
  EXPECT_EQ(subscriber.output().find("RED "), std::string::npos);
}

TEST(Shapes, ReportAnIncompatiblePolicy) {
  Process subscriber(shapes({"-S", "-r"}), over("auto"));
  Process publisher(shapes({"-P", "-b"}), over("auto"));
  EXPECT_TRUE(subscriber.wait_for_line(
      "on_requested_incompatible_qos() topic: 'Square'  type: 'ShapeType' : 11 (RELIABILITY)"));
  EXPECT_TRUE(publisher.wait_for_line("on_offered_incompatible_qos()"));
}

TEST(Shapes, NameABadArgument) {
  const std::pair<std::vector<std::string>, std::string> faults[] = {
      {{"-P", "-D", "x"}, "-D"},
      {{"-P", "--colour"}, "--colour"},
      {{"-P", "-S"}, "-P"},
      {{"-S", "--cft", "x >"}, "column 4"}};
  for (const auto& [arguments, named] : faults) {
    const Completed result = run(shapes(arguments), over("auto"));
    EXPECT_GT(result.status, 0);
    EXPECT_NE(result.errors.find(named), std::string::npos) << result.errors;
  }
}

TEST(Porting, AConnextProgramTakesItsDefaultsFromItsQosFile) {
  const auto depth_with = [](const std::string& attribute) {
    return gannet::testing::run(
               {CONNEXT_PROGRAM},
               {.environment =
                    {"NDDS_QOS_PROFILES=str://<qos_library name='L'><qos_profile name='P' " +
                     attribute +
                     "><datawriter_qos><history><depth>6</depth></history>"
                     "</datawriter_qos></qos_profile></qos_library>"}})
        .output;
  };
  EXPECT_EQ(depth_with("is_default_qos='true'"), "6\n");
  EXPECT_EQ(depth_with(""), "1\n");
}

}  // namespace
}  // namespace gannet::testing
