// GANNET_TEST_SEED is the first seed, and GANNET_TEST_SEEDS how many to run.
#include "tests/core/simulation/scenario.hpp"

#include <gtest/gtest.h>

#include "tests/support/setting.hpp"

namespace gannet::simulation {
namespace {

#ifdef NDEBUG
constexpr std::uint64_t default_seeds = 300;
#else
constexpr std::uint64_t default_seeds = 20;
#endif

using testing::setting;

TEST(Simulation, RandomRunsKeepEveryPromise) {
  const std::uint64_t first = setting("GANNET_TEST_SEED", 1);
  const std::uint64_t count = setting("GANNET_TEST_SEEDS", default_seeds);
  for (std::uint64_t seed = first; seed != first + count; ++seed) {
    EXPECT_EQ(run_scenario(seed), "")
        << "Replay: GANNET_TEST_SEED=" << seed << " GANNET_TEST_SEEDS=1 simulation_test";
  }
}

TEST(Simulation, ADurableBestEffortReaderThatIsNeverAnsweredCountsItsGaps) {
  EXPECT_EQ(run_scenario(15131), "");
}

TEST(Simulation, ADurableBestEffortReaderCountsAGapThatComesBeforeItsAnswer) {
  EXPECT_EQ(run_scenario(23642), "");
}

TEST(Simulation, PlantedFaultsAreFoundAndReplay) {
  const std::pair<Fault, const char*> faults[] = {
      {Fault::corrupt_payloads, "a sample is damaged"},
      {Fault::forge_acknowledgments, "a reliable sample is missing"},
      {Fault::forget_what_was_delivered, "a sample came twice"},
      {Fault::forget_parted_writers, "a loss is not counted"},
      {Fault::ignore_endpoint_announcements, "discovery does not converge"},
      {Fault::leak_chunks, "the pool does not balance"},
      {Fault::strand_announcements, "discovery's pools do not balance"},
  };
  for (const auto& [fault, complaint] : faults) {
    std::uint64_t seed = 0;
    std::string found;
    while (!found.starts_with(complaint) && seed < 50) found = run_scenario(++seed, fault);
    EXPECT_TRUE(found.starts_with(complaint)) << complaint;
    EXPECT_EQ(run_scenario(seed, fault), found);
  }
}

}  // namespace
}  // namespace gannet::simulation
