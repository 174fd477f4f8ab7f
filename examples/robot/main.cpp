// Nothing in these programs speaks of security or of hosts: the environment sets both.
#include <csignal>
#include <cstdio>
#include <cstdlib>
#include <string_view>

#include "robot.hpp"

int main(int argc, char** argv) {
  const std::string_view role = argc > 1 ? argv[1] : "";
  char* end = nullptr;
  const double goal = argc == 3 ? std::strtod(argv[2], &end) : 0;
  const bool is_console = role == "console" && argc == 3 && end != argv[2] && *end == '\0';
  if (!is_console && !(argc == 2 && (role == "controller" || role == "camera"))) {
    std::fputs("usage: robot controller | camera | console ANGLE\n", stderr);
    return 2;
  }
  try {
    const dds::domain::DomainParticipant participant(0);
    if (is_console) {
      robot::run_console(participant, goal);
      return 0;
    }
    // So that the writer is closed, and its readers get its last samples.
    for (const int number : {SIGINT, SIGTERM})
      std::signal(number, [](int) { robot::interrupted = true; });
    (role == "controller" ? robot::run_controller : robot::run_camera)(participant);
  } catch (const std::exception& error) {
    std::fprintf(stderr, "robot: %s\n", error.what());
    return 1;
  }
}
