// What the tests of `gannet record` and `gannet replay` share.
#pragma once

#include <csignal>

#include "tests/support/isolation.hpp"
#include "tests/tools/fixtures.hpp"

namespace gannet::testing {

class Recordings : public ::testing::Test {
 protected:
  using Words = std::vector<std::string>;

  // Where there are no namespaces, it keeps this apart from other tests.
  static constexpr std::uint32_t domain = 83;

  Process start(std::string_view line, const Words& more = {}) {
    return Process(command(GANNET_PROGRAM, line, more), options);
  }

  Completed finish(std::string_view line, const Words& more = {}, std::string_view input = {}) {
    return run(command(GANNET_PROGRAM, line, more), options, input);
  }

  // Of run.mcap.
  Process start_recorder(const std::string& arguments) {
    Process recorder = start("record --json -o run.mcap " + arguments);
    EXPECT_TRUE(recorder.wait_for_line("ready")) << recorder.errors();
    return recorder;
  }

  // Returns its summary.
  static std::string stop(Process& recorder, int status = 0) {
    recorder.signal(SIGINT);
    EXPECT_EQ(recorder.wait(), status) << recorder.errors();
    return lines_of(recorder.output()).back();
  }

  // Whether the file, which is still being written, comes to hold that many samples.
  bool comes_to_hold(int samples, const std::string& file = "run.mcap") {
    return soon([&] {
      const std::string listing = finish("ls --json " + file).output;
      double count = 0;
      for (int topic = 0; !listing.empty(); ++topic) {
        const std::string pointer = "/topics/" + std::to_string(topic) + "/samples";
        if (json_at(listing, pointer) == "(none)") break;
        count += number_at(listing, pointer);
      }
      return count >= samples;
    });
  }

  // The value at the pointer in each line.
  static Words each(const std::string& lines, const std::string& pointer) {
    Words values = lines_of(lines);
    for (std::string& value : values) value = json_at(value, pointer);
    return values;
  }

  const Scratch scratch;
  ProcessOptions options{{"ROS_DOMAIN_ID=" + std::to_string(domain), "AMENT_PREFIX_PATH"},
                         scratch.path("")};
};

}  // namespace gannet::testing
