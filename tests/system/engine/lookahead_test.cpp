#include "dds/engine/runtime/lookahead.hpp"

#include <gtest/gtest.h>

#include <algorithm>
#include <memory>
#include <random>
#include <thread>
#include <vector>

namespace gannet::engine {
namespace {

using Writers = std::vector<std::unique_ptr<Lookahead>>;

Writers make_writers(std::size_t count) {
  Writers writers(count);
  for (auto& writer : writers) writer = std::make_unique<Lookahead>();
  return writers;
}

std::size_t foreseen_in_a_round(const Writers& writers) {
  return std::ranges::count_if(writers, [](const auto& writer) { return writer->follow(); });
}

TEST(Lookahead, LearnsAnyOrderThatRepeats) {
  Writers writers = make_writers(200);
  std::mt19937 random(5);
  for (int order = 0; order < 5; ++order) {
    std::ranges::shuffle(writers, random);
    EXPECT_LT(foreseen_in_a_round(writers), 10U);
    EXPECT_GE(foreseen_in_a_round(writers), writers.size() - 2);
    EXPECT_EQ(foreseen_in_a_round(writers), writers.size());
  }
}

TEST(Lookahead, LeavesAFewWritersAloneAndOneThatIsWrittenAgain) {
  Writers writers = make_writers(Lookahead::many_writers - 1);
  for (int round = 0; round < 3; ++round) EXPECT_EQ(foreseen_in_a_round(writers), 0U);
  writers.push_back(std::make_unique<Lookahead>());
  for (int round = 0; round < 2; ++round) foreseen_in_a_round(writers);
  for (const auto& writer : writers) {
    EXPECT_TRUE(writer->follow());
    EXPECT_FALSE(writer->follow());
  }
}

// The sanitizers judge too: a thread's records lead to writers that others make and end.
TEST(Lookahead, OutlivesTheWritersThatItLeadsTo) {
  const Writers shared = make_writers(100);
  const auto come_and_go = [&] {
    for (int round = 0; round < 200; ++round) {
      for (const auto& writer : shared) {
        writer->follow();
        if (round % 3 != 0) continue;
        Lookahead visitor;
        visitor.set(Lookahead::MovingLines{&visitor});
        visitor.follow();
      }
    }
  };
  std::thread other(come_and_go);
  come_and_go();
  other.join();
  for (int round = 0; round < 2; ++round) foreseen_in_a_round(shared);
  EXPECT_EQ(foreseen_in_a_round(shared), shared.size());
}

}  // namespace
}  // namespace gannet::engine
