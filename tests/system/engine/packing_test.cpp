#include "engine/writer/packing.hpp"

#include <gtest/gtest.h>

namespace gannet::engine {
namespace {

using namespace std::chrono_literals;

// A send takes 3 µs, and a write that waits for others 50 ns.
struct PackedWriter {
  int count_waiting(int writes, core::Duration pause) {
    int waiting = 0;
    for (; writes != 0; --writes, now += pause) {
      const core::Duration patience = packing.begin_write(now);
      EXPECT_LE(patience, 200us);
      waiting += patience != 0ns ? 1 : 0;
      now += patience != 0ns ? 50ns : 3000ns;
      packing.end_write(now);
    }
    return waiting;
  }

  Packing packing;
  core::Instant now{1h};
};

TEST(Packing, BeginsAfter200MicrosecondsBackToBackAndEndsAtAPause) {
  PackedWriter writer;
  EXPECT_EQ(writer.count_waiting(60, 20ns), 0);
  EXPECT_GT(writer.count_waiting(100'000, 20ns), 99'980);
  writer.now += 1ms;
  EXPECT_EQ(writer.count_waiting(1, 0ns), 0);
}

TEST(Packing, NeverDelaysLoneSamplesOrShortBursts) {
  PackedWriter writer;
  for (const core::Duration pause : {1000us, 100us, 4us})
    EXPECT_EQ(writer.count_waiting(1000, pause), 0);
  for (int cycle = 0; cycle < 100; ++cycle) {
    writer.now += 1ms;
    EXPECT_EQ(writer.count_waiting(50, 20ns), 0);
  }
}

}  // namespace
}  // namespace gannet::engine
