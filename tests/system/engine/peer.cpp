// The other process of the system tests: system_peer write|report|step|read|hoard|wait [USER]
// It prints "matched ROUTE REASON" and works until its standard input closes, or for ten minutes.
// With "report" it writes, and prints "wrote COUNT" after each burst.
#include <grp.h>
#include <poll.h>
#include <unistd.h>

#include <cstdio>
#include <string>
#include <vector>

#include "tests/system/engine/probes.hpp"

namespace gannet::testing {
namespace {

bool input_closed(int milliseconds) {
  pollfd input{.fd = STDIN_FILENO, .events = POLLIN};
  return poll(&input, 1, milliseconds) != 0;
}

void say(const std::string& line) {
  std::puts(line.c_str());
  std::fflush(stdout);
}

// A reader that has had a sample has reported its match.
template <class Endpoint>
void announce(const Endpoint& endpoint) {
  const Connection connection = endpoint.connections().at(0);
  say(std::string("matched ") + (connection.route == Route::shared_memory ? "shm " : "udp ") +
      connection.reason);
}

int write_beats(Node<Beat>& node, bool reports) {
  auto writer = node.writer();
  if (!eventually([&] { return !writer.connections().empty(); })) return 1;
  announce(writer);
  for (std::uint64_t number = 0; !input_closed(1);) {
    for (int burst = 0; burst < 100; ++burst) {
      auto beat = writer.loan();
      fill(*beat, static_cast<std::uint64_t>(getpid()), number++);
      writer.write(std::move(beat));
    }
    if (reports) say("wrote " + std::to_string(number));
  }
  return 0;
}

// One sample for each line of its input.
int step_beats(Node<Beat>& node) {
  auto writer = node.writer();
  if (!eventually([&] { return !writer.connections().empty(); })) return 1;
  announce(writer);
  for (std::uint64_t number = 1; std::getchar() != EOF; ++number)
    writer.write(make_beat(1, number));
  return 0;
}

int read_beats(Node<Beat>& node, bool hoard) {
  auto reader = node.reader();
  std::vector<dds::sub::LoanedSamples<Beat>> held;
  for (bool first = true; !input_closed(1);) {
    auto samples = reader.take();
    if (samples.empty()) continue;
    for (const auto& sample : samples) {
      if (sample.info().valid() && !intact(sample.data())) return 1;
    }
    if (std::exchange(first, false)) announce(reader);
    if (hoard) held.push_back(std::move(samples));
  }
  return 0;
}

// Sleeps until its first sample, and then until its input closes.
int await_beat(Node<Beat>& node) {
  auto reader = node.reader();
  for (Arrivals arrivals(reader); !arrivals.wait();) {
    if (input_closed(0)) return 1;
  }
  announce(reader);
  return input_closed(-1) ? 0 : 1;
}

}  // namespace
}  // namespace gannet::testing

int main(int argc, char** argv) {
  const std::vector<std::string> arguments(argv + 1, argv + argc);
  alarm(600);
  if (arguments.size() > 1) {
    const auto user = static_cast<uid_t>(std::stoul(arguments[1]));
    if (setgroups(0, nullptr) != 0 || setgid(user) != 0 || setuid(user) != 0) return 2;
  }
  gannet::testing::Node<Beat> node;
  if (arguments.at(0) == "write" || arguments[0] == "report") {
    return gannet::testing::write_beats(node, arguments[0] == "report");
  }
  if (arguments[0] == "step") return gannet::testing::step_beats(node);
  if (arguments[0] == "wait") return gannet::testing::await_beat(node);
  return gannet::testing::read_beats(node, arguments[0] == "hoard");
}
