// The process that is stopped: losses_peer write|read reliable|best-effort
// It answers each number on its input with a line.
//
//   write  stops itself, then writes that many samples and says "acknowledged"
//   read   says "matched" first. It takes until it has accounted for that many, and says "END TAKEN
//   LOST"
#include <unistd.h>

#include <csignal>
#include <iostream>
#include <string>

#include "tests/system/engine/probes.hpp"

namespace gannet::testing {
namespace {

using dds::core::policy::Reliability;

int write_after_stops(Node<Beat>& node, const Reliability& reliability) {
  auto writer = node.writer(reliability);
  if (!eventually([&] { return !writer.connections().empty(); })) return 1;
  for (std::uint64_t count = 0, number = 0; std::cin >> count;) {
    raise(SIGSTOP);
    while (count-- != 0) writer.write(make_beat(1, number++));
    writer.wait_for_acknowledgments(dds::core::Duration(60));
    std::cout << "acknowledged\n" << std::flush;
  }
  return 0;
}

int read_and_count(Node<Beat>& node, const Reliability& reliability) {
  auto reader = node.reader(reliability);
  if (!eventually([&] { return !reader.connections().empty(); })) return 1;
  std::cout << "matched\n" << std::flush;
  std::uint64_t end = 0;
  std::uint64_t taken = 0;
  const auto lost = [&] { return std::uint64_t(reader.sample_lost_status().total_count()); };
  for (std::uint64_t count = 0; std::cin >> count;) {
    eventually([&] {
      for (const auto& sample : reader.take()) {
        if (!sample.info().valid()) continue;
        end = sample.data().number + 1;
        ++taken;
      }
      return end >= count || taken + lost() >= count;
    });
    std::cout << end << ' ' << taken << ' ' << lost() << '\n' << std::flush;
  }
  return 0;
}

}  // namespace
}  // namespace gannet::testing

int main(int argc, char** argv) {
  using dds::core::policy::Reliability;
  if (argc != 3) return 2;
  alarm(600);
  const Reliability reliability = argv[2] == std::string("reliable")
                                      ? Reliability::Reliable(dds::core::Duration(60))
                                      : Reliability::BestEffort();
  gannet::testing::Node<Beat> node;
  return argv[1] == std::string("write") ? gannet::testing::write_after_stops(node, reliability)
                                         : gannet::testing::read_and_count(node, reliability);
}
