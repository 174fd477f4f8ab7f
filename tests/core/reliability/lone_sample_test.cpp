#include <gtest/gtest.h>

#include <random>

#include "tests/core/simulation/direct_pair.hpp"

namespace gannet::core {
namespace {

using Datagrams = std::vector<std::vector<std::byte>>;

// Returns what it sent, and counts in `early` whether any of that left before the history had it.
Datagrams write_one(simulation::DirectPair& pair, ChangeHeader header, bool ahead, int& early) {
  header.sequence = pair.history.next_sequence();
  Chunk* const chunk = pair.pool.allocate(header.size);
  std::fill_n(chunk->data, header.size, static_cast<std::byte>(header.sequence));
  if (ahead) pair.writer.send_ahead(header, {chunk->data, header.size});
  early += pair.outbound.datagrams.empty() ? 0 : 1;
  pair.history.append(header, chunk);
  pair.writer.send_new(pair.now);
  Datagrams sent;
  for (const Bytes datagram : pair.outbound.datagrams)
    sent.emplace_back(datagram.begin(), datagram.end());
  pair.exchange();
  return sent;
}

TEST(LoneSample, IsTheDatagramThatTheGeneralWaySends) {
  std::mt19937 random(7);
  for (const bool reliable : {true, false}) {
    std::array<simulation::DirectPair, 2> pairs;
    for (simulation::DirectPair& pair : pairs) {
      pair.add_reader({.reliable = reliable});
      pair.add_writer({.reliable = reliable});
      pair.exchange();
      pair.exchange();
    }
    int early = 0;
    for (int count = 0; count < 40; ++count) {  // too few to be asked about
      const ChangeHeader header{.source_timestamp = Timestamp(Duration(random())),
                                .size = static_cast<std::uint32_t>(
                                    count % 8 == 0 ? 1350 + random() % 100 : random() % 99),
                                .has_key_hash = count % 3 == 0,
                                .key_hash = {std::byte{9}}};
      ASSERT_EQ(write_one(pairs[0], header, true, early), write_one(pairs[1], header, false, early))
          << count;
      EXPECT_EQ(pairs[0].writer.next_deadline(), pairs[1].writer.next_deadline());
    }
    EXPECT_GE(early, 35);
    EXPECT_EQ(pairs[0].delivered, 40U);
    EXPECT_EQ(pairs[0].writer.statistics().datagrams, pairs[1].writer.statistics().datagrams);
  }
}

TEST(LoneSample, AStreamOfThemIsAcknowledgedWithoutATimer) {
  simulation::DirectPair pair;
  pair.add_reader();
  pair.add_writer();
  int early = 0;
  for (int count = 0; count < 5000; ++count) {
    write_one(pair, {.size = 32}, true, early);
    ASSERT_LE(pair.history.size(), 513U);
  }
  EXPECT_GT(early, 4800);
  EXPECT_EQ(pair.delivered, 5000U);
}

}  // namespace
}  // namespace gannet::core
