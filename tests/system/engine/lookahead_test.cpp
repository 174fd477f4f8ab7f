#include "engine/runtime/lookahead.hpp"

#include <gtest/gtest.h>

#include <algorithm>
#include <memory>
#include <random>
#include <thread>
#include <vector>

namespace gannet::engine {
namespace {

using Arrival = Lookahead::Arrival;

struct MadeWriter : Lookahead {
  MadeWriter() : Lookahead(this) {}
};
using Writers = std::vector<std::unique_ptr<MadeWriter>>;

Writers make_writers(std::size_t count) {
  Writers writers(count);
  for (auto& writer : writers) writer = std::make_unique<MadeWriter>();
  return writers;
}

struct Tally {
  std::size_t fetched_on_approach = 0;
  std::size_t foreseen = 0;
};

Tally go_round(const Writers& writers) {
  Tally tally;
  for (const auto& writer : writers) {
    if (Lookahead::approach(writer.get())) ++tally.fetched_on_approach;
    if (writer->follow() == Arrival::foreseen) ++tally.foreseen;
  }
  return tally;
}

TEST(Lookahead, LearnsAnyOrderThatRepeats) {
  Writers writers = make_writers(200);
  std::mt19937 random(5);
  for (int order = 0; order < 5; ++order) {
    std::ranges::shuffle(writers, random);
    EXPECT_LT(go_round(writers).foreseen, 10U);
    EXPECT_GE(go_round(writers).foreseen, writers.size() - 2);
    EXPECT_EQ(go_round(writers).foreseen, writers.size());
  }
}

TEST(Lookahead, FetchesAWritersOwnLinesOnlyWhileTheOrderChanges) {
  Writers writers = make_writers(200);
  std::mt19937 random(6);
  for (int order = 0; order < 5; ++order) {
    std::ranges::shuffle(writers, random);
    // A few are foreseen by chance, and a few share an entry.
    EXPECT_GT(go_round(writers).fetched_on_approach, 170U);
  }
  go_round(writers);
  EXPECT_EQ(go_round(writers).fetched_on_approach, 0U);
}

TEST(Lookahead, FetchesNothingForAnEntranceThatNoWriterHas) {
  Writers writers = make_writers(2000);
  const std::vector<char> strangers(writers.size());
  for (std::size_t index = 0; index < writers.size(); ++index) {
    writers[index]->follow();
    EXPECT_FALSE(Lookahead::approach(&strangers[index]));
  }
}

TEST(Lookahead, LeavesAFewWritersAloneAndOneThatIsWrittenAgain) {
  Writers writers = make_writers(Lookahead::many_writers - 1);
  for (int round = 0; round < 3; ++round) EXPECT_EQ(go_round(writers).foreseen, 0U);
  writers.push_back(std::make_unique<MadeWriter>());
  for (int round = 0; round < 2; ++round) go_round(writers);
  for (const auto& writer : writers) {
    EXPECT_EQ(writer->follow(), Arrival::foreseen);
    EXPECT_EQ(writer->follow(), Arrival::warm);
  }
}

// The sanitizers judge too: a thread's records lead to writers that others make and end.
TEST(Lookahead, OutlivesTheWritersThatItLeadsTo) {
  const Writers shared = make_writers(100);
  const auto come_and_go = [&] {
    for (int round = 0; round < 200; ++round) {
      for (const auto& writer : shared) {
        Lookahead::approach(writer.get());
        writer->follow();
        if (round % 3 != 0) continue;
        MadeWriter visitor;
        visitor.set(Lookahead::MovingLines{&visitor});
        visitor.follow();
      }
    }
  };
  std::thread other(come_and_go);
  come_and_go();
  other.join();
  for (int round = 0; round < 2; ++round) go_round(shared);
  EXPECT_EQ(go_round(shared).foreseen, shared.size());
}

}  // namespace
}  // namespace gannet::engine
