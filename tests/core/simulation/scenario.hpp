// One seeded random run of discovery and reliability: up to 20 participants write under loss,
// duplication, reordering, partitions, stops, closes, restarts and steps of the wall clock. Then
// the network heals, and what every reader has had is checked.
#pragma once

#include <cstdint>
#include <functional>
#include <string>

namespace gannet::simulation {

class Network;
struct Security;

// Faults to plant around the protocol, to show that the checks can fail.
enum class Fault {
  none,
  corrupt_payloads,
  forge_acknowledgments,
  forget_what_was_delivered,
  forget_parted_writers,
  ignore_endpoint_announcements,
  leak_chunks,
  strand_announcements,
};

using SecurityMaker = std::function<Security(Network& network)>;

// The first promise that was broken, or an empty string.
std::string run_scenario(std::uint64_t seed, Fault fault = Fault::none,
                         const SecurityMaker& secure = {});

}  // namespace gannet::simulation
