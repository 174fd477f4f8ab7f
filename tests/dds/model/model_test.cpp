// What a reader holds depends neither on the transport nor on whether anybody looked meanwhile.
//
// GANNET_TEST_SEED is the first seed, and GANNET_TEST_SEEDS their number. With GANNET_TEST_SECONDS,
// each test instead goes on for that long.
#include <gtest/gtest.h>

#include <cstdlib>

#include "tests/dds/model/driver.hpp"
#include "tests/dds/model/generator.hpp"

namespace model {
namespace {

std::uint64_t setting(const char* name, std::uint64_t otherwise) {
  const char* const text = std::getenv(name);
  return text != nullptr ? std::stoull(text) : otherwise;
}

// The three readers share a run, which is quicker. With some seeds, each also has a run to itself,
// where no other thread reads the socket and no other timer stops the clock.
std::vector<std::vector<Style>> audiences(std::uint64_t seed) {
  std::vector<std::vector<Style>> all{{Style::polling, Style::waiting, Style::listening}};
  if (const std::uint64_t alone = seed % 5; alone < 3) all.push_back({all.front().at(alone)});
  return all;
}

void check_seeds(Routes routes) {
  const std::uint64_t first = setting("GANNET_TEST_SEED", 1);
  const std::uint64_t seconds = setting("GANNET_TEST_SECONDS", 0);
  const std::uint64_t count = setting("GANNET_TEST_SEEDS", MODEL_SEEDS);
  const auto end = std::chrono::steady_clock::now() + std::chrono::seconds(seconds);
  Verdict total;
  std::uint64_t seed = first;
  int failures = 0;
  for (; seconds != 0 ? std::chrono::steady_clock::now() < end : seed < first + count; ++seed) {
    const History history = generate(seed);
    for (const std::vector<Style>& styles : audiences(seed)) {
      const Verdict verdict = play(history, routes, styles);
      total.cut_short += verdict.cut_short;
      total.steps += verdict.steps;
      total.samples += verdict.samples;
      if (verdict.failure.empty()) continue;
      ADD_FAILURE() << "GANNET_TEST_SEED=" << seed << ", " << styles.size() << " readers\n"
                    << verdict.failure;
      ++failures;
      break;
    }
    ASSERT_LT(failures, setting("GANNET_TEST_FAILURES", 3));
  }
  std::cout << seed - first << " seeds, " << total.steps << " steps, " << total.samples
            << " samples compared, " << total.cut_short << " runs cut short\n";
  // A generator or a driver that does next to nothing must not pass.
  if (seed - first >= 20) {
    EXPECT_GT(total.samples, 10 * (seed - first));
  }
}

TEST(ReaderModel, HoldsOverSharedMemory) { check_seeds(Routes::shared_memory); }
TEST(ReaderModel, HoldsOverUdp) { check_seeds(Routes::udp); }
TEST(ReaderModel, HoldsOverBothAtOnce) { check_seeds(Routes::mixed); }

}  // namespace
}  // namespace model
