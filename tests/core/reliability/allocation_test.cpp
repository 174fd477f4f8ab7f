#include <gtest/gtest.h>

#include "tests/core/simulation/direct_pair.hpp"
#include "tests/support/allocations.hpp"

namespace gannet::simulation {
namespace {

using namespace std::chrono_literals;

TEST(Allocation, NoneOnceWarmEvenUnderLoss) {
  for (const core::Duration budget : {0ms, 1ms}) {
    DirectPair pair(budget);
    pair.add_writer();
    pair.add_reader();
    const auto stream = [&] {
      for (std::uint32_t index = 0; index < 200; ++index) {
        pair.write(index % 50 == 0 ? 300'000 : index % 2 == 0 ? 32 : 1024);
        if (index % 7 == 0) pair.outbound.datagrams.clear();
        pair.exchange();
      }
      while (pair.history.size() != 0) {
        pair.pass(1ms);
        pair.exchange();
      }
    };
    for (int warm = 0; warm < 5; ++warm) stream();
    const std::uint64_t before = gannet::testing::allocations();
    stream();
    EXPECT_EQ(gannet::testing::allocations(), before);
    EXPECT_EQ(pair.delivered, 1200U);
    EXPECT_GT(pair.writer.statistics().repairs, 0U);
  }
}

}  // namespace
}  // namespace gannet::simulation
