// examples/robot, as docs/whole-system.md runs it.
#include <filesystem>

#include "tests/support/hosts.hpp"
#include "tests/tools/recording_fixture.hpp"

namespace gannet::testing {
namespace {

class WholeSystem : public Recordings {
 protected:
  ProcessOptions as(const std::string& enclave) const {
    return {{"ROS_DOMAIN_ID", "GANNET_SECURITY=keys/enclaves/" + enclave}, scratch.path("")};
  }
  void make_keys() const {
    const std::string programs = std::filesystem::path(GANNET_PROGRAM).parent_path();
    const Completed made =
        run({MAKE_KEYS}, {{"PATH=" + programs + ":/usr/bin:/bin"}, scratch.path("")});
    ASSERT_EQ(made.status, 0) << made.errors;
  }
};

TEST_F(WholeSystem, TheRobotIsMovedAndRecordedFromAnotherHostWithinEachProgramsRights) {
  GANNET_REQUIRE_HOSTS();
  ASSERT_NO_FATAL_FAILURE(make_keys());
  Network hosts(2);
  const Host& robot = hosts[0];
  const Host& base = hosts[1];
  const auto console = [&](const std::string& angle, const std::string& enclave) {
    return base.run([&] { return run({ROBOT_PROGRAM, "console", angle}, as(enclave)); });
  };
  Process controller = robot.start({ROBOT_PROGRAM, "controller"}, as("controller"));
  Process camera = robot.start({ROBOT_PROGRAM, "camera"}, as("camera"));
  Process recorder =
      base.start(command(GANNET_PROGRAM, "record --all -o run.mcap --json"), as("recorder"));

  const Completed moved = console("0.5", "console");
  EXPECT_EQ(moved.output,
            "the move takes 0.25 s\nthe arm is at 0.50\nthe camera shows 320x240 pixels\n")
      << moved.errors << controller.errors() << camera.errors();
  EXPECT_TRUE(contains(console("7", "console").errors, "out of the arm's reach"));
  const Completed forbidden = console("1", "recorder");
  EXPECT_EQ(forbidden.status, 1);
  EXPECT_TRUE(contains(forbidden.errors, "arm/move_Re"));

  for (const std::string look :
       {"arm/state --filter angle=0.5", "camera/frames --filter width=320"})
    EXPECT_TRUE(soon([&] { return finish("spy run.mcap -n 1 " + look).status == 0; })) << look;
  for (Process* const program : {&recorder, &controller, &camera}) program->signal(SIGINT);
  EXPECT_EQ(controller.wait(), 0);
  EXPECT_EQ(camera.wait(), 0);
  // On a loaded machine it may be over a second late, and must then say so.
  const std::optional<int> status = recorder.wait();
  EXPECT_EQ(status, contains(recorder.errors(), "were lost") ? 1 : 0) << recorder.errors();
  EXPECT_EQ(finish("spy arm/state run.mcap -n 1 --filter goal>0.5").status, 1);
  EXPECT_EQ(std::filesystem::status(scratch.path("run.mcap")).permissions(),
            std::filesystem::perms::owner_read | std::filesystem::perms::owner_write);
}

TEST_F(WholeSystem, RecordingAndReplayNeedTheirPermissions) {
  ASSERT_NO_FATAL_FAILURE(make_keys());
  ASSERT_EQ(finish("keys add keys scribe --subscribe * --publish *").status, 0);
  scratch.write("note.idl", "struct Note { @key long id; string text; };");
  const auto start_as = [&](const std::string& enclave, const std::string& line) {
    return Process(command(GANNET_PROGRAM, line + " -d " + std::to_string(domain)), as(enclave));
  };
  const std::string note = R"({"id":1,"text":"hello"})";
  {
    Process allowed = start_as("scribe", "record notes -o run.mcap --json");
    Process denied = start_as("recorder", "record notes -o denied.mcap --json");
    Process writer = start_as(
        "scribe", "pub notes " + note + " --idl note.idl --stay --durability transient-local");
    ASSERT_TRUE(comes_to_hold(1)) << allowed.errors() << writer.errors();
    ASSERT_TRUE(soon([&] { return contains(denied.errors(), "cannot be recorded"); }));
    stop(allowed);
    stop(denied, 1);
    const std::string listing = finish("ls denied.mcap --json").output;
    EXPECT_EQ(json_at(listing, "/topics/0/samples"), "0");
    EXPECT_TRUE(contains(json_at(listing, "/topics/0/failure"), "subscribe"));
  }
  Process denied = start_as("recorder", "replay run.mcap --wait 0");
  EXPECT_EQ(denied.wait(), 1);
  EXPECT_TRUE(contains(denied.errors(), "cannot replay 'notes'"));
  Process spy = start_as("scribe", "spy notes -n 1 --json");
  Process replay = start_as("scribe", "replay run.mcap --wait 0 --stay");
  ASSERT_EQ(spy.wait(), 0) << replay.errors();
  EXPECT_EQ(each(spy.output(), "/data").at(0), note);
}

}  // namespace
}  // namespace gannet::testing
