// The random runs of discovery and reliability, with certificates.
#include "tests/core/simulation/scenario.hpp"

#include "tests/security/simulated/secured_world.hpp"
#include "tests/support/setting.hpp"

namespace gannet::testing {
namespace {

#ifdef NDEBUG
constexpr std::uint64_t default_seeds = 60;
#else
constexpr std::uint64_t default_seeds = 5;
#endif

TEST(SecuredSimulation, RandomRunsKeepEveryPromise) {
  constexpr Kind by_origin = Kind::encrypt_with_origin_authentication;
  const std::array<keys::Protection, 5> governances{
      {{},
       {.rtps = Kind::sign, .data = Kind::encrypt},
       {by_origin, by_origin, by_origin, by_origin, Kind::sign},
       {.rtps = Kind::none},
       {.rtps = Kind::none, .metadata = Kind::none, .data = Kind::encrypt}}};
  const std::uint64_t first = setting("GANNET_TEST_SEED", 1);
  const std::uint64_t count = setting("GANNET_TEST_SEEDS", default_seeds);
  for (std::uint64_t seed = first; seed != first + count; ++seed) {
    const EnclaveDocuments documents =
        Authorities(governance_xml(governances[seed % governances.size()])).enclave("all");
    const auto secure = [&](simulation::Network& network) {
      return security_of(documents, network);
    };
    EXPECT_EQ(simulation::run_scenario(seed, simulation::Fault::none, secure), "") << seed;
  }
}

}  // namespace
}  // namespace gannet::testing
