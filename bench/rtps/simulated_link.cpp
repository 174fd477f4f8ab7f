// The protocol behind a simulated bottleneck, for links that are too fast to make of namespaces.
//
//   bench-simulated-link MEGABITS QUEUE_BYTES ROUND_TRIP_MILLISECONDS SAMPLE_BYTES
#include <cstdio>
#include <stdexcept>

#include "bench/harness/harness.hpp"
#include "tests/core/simulation/shared_link.hpp"

int main(int argc, char** argv) {
  using namespace gannet;
  return bench::run_with_arguments(argc, argv, [](const std::vector<std::string>& arguments) {
    if (arguments.size() != 4) throw std::invalid_argument("it takes four numbers");
    simulation::SharedLink link({.megabits = std::stod(arguments[0]),
                                 .queue = std::stoul(arguments[1]),
                                 .round_trip = std::chrono::milliseconds(std::stol(arguments[2]))});
    const std::size_t stream = link.add_stream({.size = std::stoul(arguments[3])});
    link.run_for(std::chrono::seconds(1));
    link.reset_counts();
    link.run_for(std::chrono::seconds(3));
    std::printf("{\"percent\": %f, \"sent\": %f}\n", 100 * link.outcome(stream).share,
                link.bytes_sent_for_each());
  });
}
