// These run with both vendors, and all but Batching and Builders in both directions.
#include <array>
#include <csignal>
#include <set>

#include "tests/interop/peer.hpp"

namespace gannet::interop {
namespace {

const auto all_directions = ::testing::Values(
    Direction{Vendor::gannet, Vendor::cyclone}, Direction{Vendor::cyclone, Vendor::gannet},
    Direction{Vendor::gannet, Vendor::fast_dds}, Direction{Vendor::fast_dds, Vendor::gannet});

const auto from_gannet = ::testing::Values(Direction{Vendor::gannet, Vendor::cyclone},
                                           Direction{Vendor::gannet, Vendor::fast_dds});

// Every padding, and the sizes at which each side begins to fragment.
constexpr std::array<std::size_t, 10> sizes{1,    2,      3,      4,      1200,
                                            1400, 15'000, 65'000, 70'000, 1 << 20};

class Exchange : public TwoPeers {
 protected:
  void expect_incompatible(const std::string& offered, const std::string& requested, int policy) {
    const std::string id = std::to_string(policy);
    writing->send("writer weak" + id + " topic=refused" + id + " " + offered);
    reading->send("reader strong" + id + " topic=refused" + id + " " + requested);
    EXPECT_EQ(writing->expect("weak" + id + " incompatible"), id);
    EXPECT_EQ(reading->expect("strong" + id + " incompatible"), id);
  }

  // Ends once the writer has stayed alive for three leases on `assertion` alone. A stalled machine
  // only costs another round, which starts with a sample: nothing else revives a writer for
  // Cyclone.
  void outlive_lease(const std::function<void()>& assertion) {
    const auto end = std::chrono::steady_clock::now() + testing::patience;
    for (bool lapsed = true; lapsed;) {
      ASSERT_LT(std::chrono::steady_clock::now(), end) << "the writer never stayed alive";
      reading->provoke("r alive 1", [&] { writing->write("w", 1); });
      lapsed = false;
      for (int step = 0; step < 15 && !lapsed; ++step) {
        assertion();
        lapsed = reading->look_for("r alive 0", 30ms).has_value();
      }
    }
  }

  void assert_manually(const std::string& kind) {
    pair("lease=150 liveliness=" + kind);
    outlive_lease([&] { writing->send("assert w"); });
    reading->expect("r alive 0");
    reading->provoke("r alive 1", [&] { writing->write("w", 1); });
  }

  void end_instances(const std::string& type) {
    pair("topic=" + type + " type=" + type);
    for (const int key : {1, 2, 3}) pass(key);
    writing->send("dispose w 2");
    EXPECT_EQ(reading->expect("r disposed"), "2");
    writing->send("unregister w 1");
    EXPECT_EQ(reading->expect("r abandoned"), "1");
    pass(2);
    writing->send("dispose w 2");
    EXPECT_EQ(reading->expect("r disposed"), "2");
    writing->send("delete w");
    reading->expect("r matched 0");
    // Fast DDS changes the instance's state too, but makes no sample that would show it.
    if (GetParam().reading != Vendor::fast_dds) reading->expect("r abandoned 3");
  }
};

TEST_P(Exchange, ReliableSamplesOfEverySize) {
  pair();
  for (const std::size_t size : sizes) {
    const std::string written = writing->write("w", static_cast<int>(size % 3), size);
    EXPECT_NE(written.find(" size=" + std::to_string(size) + " "), std::string::npos);
    EXPECT_EQ(reading->expect("r sample"), written);
  }
}

TEST_P(Exchange, BestEffortSamplesOfEverySize) {
  pair("reliable=0");
  std::set<std::string> written;
  for (const std::size_t size : sizes) {
    const std::string mark = " size=" + std::to_string(size) + " ";
    for (std::string taken; taken.find(mark) == std::string::npos;) {
      taken = reading->provoke("r sample", [&] {
        written.insert(writing->write("w", static_cast<int>(size % 3), size));
      });
      ASSERT_TRUE(written.contains(taken)) << taken;
    }
  }
}

TEST_P(Exchange, AReliableStreamSurvivesLoss) {
  pair();
  hosts->drop_packets(0.1);
  std::vector<std::string> written;
  written.reserve(100);
  for (int count = 0; count < 100; ++count) {
    written.push_back(writing->write("w", 1, count % 25 == 0 ? 20'000 : 500));
  }
  for (const std::string& sample : written) ASSERT_EQ(reading->expect("r sample"), sample);
  EXPECT_GT((*hosts)[1].dropped_packets(), 0U);
}

TEST_P(Exchange, IncompatiblePoliciesAreReportedOnBothSides) {
  expect_incompatible("durable=0", "durable=1", 2);
  expect_incompatible("deadline=101", "deadline=100", 4);
  expect_incompatible("strength=0", "strength=1", 6);
  expect_incompatible("lease=2000", "lease=1000", 8);
  expect_incompatible("reliable=0", "reliable=1", 11);
}

TEST_P(Exchange, Deadline) {
  pair("deadline=100");
  pass(1);
  reading->expect("r late");
  writing->expect("w late");
  pass(1);
}

TEST_P(Exchange, AutomaticLiveliness) {
  pair("lease=150");
  outlive_lease([] {});
  writing->process.signal(SIGSTOP);
  reading->expect("r alive 0");
}

TEST_P(Exchange, LivelinessByParticipant) { assert_manually("1"); }
TEST_P(Exchange, LivelinessByTopic) { assert_manually("2"); }

TEST_P(Exchange, Ownership) {
  pair("strength=9");
  writing->send("writer weak strength=3");
  writing->expect("weak matched 1");
  reading->expect("r matched 2");
  pass(1);
  writing->write("weak", 1);
  const std::string unowned = writing->write("weak", 2);
  EXPECT_EQ(reading->expect("r sample"), unowned);
  pass(2);

  writing->send("delete w");
  reading->expect("r matched 1");
  const std::string inherited = writing->write("weak", 1);
  EXPECT_EQ(reading->expect("r sample"), inherited);
}

TEST_P(Exchange, Partitions) {
  reading->send("reader elsewhere partition=right");
  reading->send("reader unnamed");
  pair("partition=left", "partition=l?f*");
  pass(1);
  writing->send("writer wild partition=r*");
  reading->expect("elsewhere matched 1");
  writing->expect("wild matched 1");
  const std::string written = writing->write("wild", 2);
  EXPECT_EQ(reading->expect("elsewhere sample"), written);
  EXPECT_FALSE(reading->look_for("unnamed matched", 0ms));
}

TEST_P(Exchange, Durability) {
  writing->send("writer w durable=1 depth=2");
  std::set<std::string> kept;
  for (int count = 0; count < 8; ++count) {
    const std::string written = writing->write("w", count % 2, count == 7 ? 5000 : 1);
    if (count >= 4) kept.insert(written);
  }
  reading->send("reader late durable=1");
  std::set<std::string> taken;
  while (taken.size() < kept.size()) taken.insert(reading->expect("late sample"));
  EXPECT_EQ(taken, kept);

  reading->send("reader r");
  writing->expect("w matched 2");
  reading->expect("r matched 1");
  pass(1);
}

TEST_P(Exchange, DisposeAndUnregisterWithAShortKey) { end_instances("Sample"); }
TEST_P(Exchange, DisposeAndUnregisterWithAHashedKey) { end_instances("Named"); }

TEST_P(Exchange, TheLastSampleComesBeforeTheGoodbye) {
  pair();
  pass(1);
  const std::string last = writing->write("w", 1);
  writing->process.close_input();
  EXPECT_EQ(reading->expect("r sample"), last);
  reading->expect("r matched 0");
  EXPECT_EQ(writing->process.wait(), 0);
}

INSTANTIATE_TEST_SUITE_P(Interop, Exchange, all_directions, name_of);

// Only Gannet writes. Under a budget Cyclone 0.10 may never send its last sample, even to Cyclone.
using Batching = TwoPeers;

// Gannet packs these several to a datagram, over several datagrams.
TEST_P(Batching, SamplesUnderALatencyBudgetArriveWholeAndInOrder) {
  pair("budget=200");
  std::vector<std::string> written;
  for (std::size_t size = 1; size <= 60; ++size) written.push_back(writing->write("w", 1, size));
  for (const std::string& sample : written) ASSERT_EQ(reading->expect("r sample"), sample);
}

INSTANTIATE_TEST_SUITE_P(Interop, Batching, from_gannet, name_of);

using Builders = TwoPeers;

TEST_P(Builders, SamplesOfEverySizeAreRead) {
  pair("built=1", "");
  for (const std::size_t size : sizes) pass(static_cast<int>(size % 3), size);
}

INSTANTIATE_TEST_SUITE_P(Interop, Builders, from_gannet, name_of);

// These start their peers themselves.
class Placement : public TwoPeers {
 protected:
  void start() override {}

  // A short lease may also end by accident, and take a sample with it.
  void pass_eventually() {
    std::set<std::string> written;
    for (std::string taken; !written.contains(taken);) {
      taken = reading->provoke("r sample", [&] { written.insert(writing->write("w", 2)); });
    }
  }

  // Only the peer on host `deaf` loses the other, whose lease is short.
  void outage(std::size_t deaf) {
    writing.emplace((*hosts)[0], GetParam().writing, deaf == 1 ? 600ms : 300s);
    reading.emplace((*hosts)[1], GetParam().reading, deaf == 0 ? 600ms : 300s);
    pair();
    pass_eventually();
    Peer& lonely = deaf == 0 ? *writing : *reading;
    const std::string endpoint = deaf == 0 ? "w" : "r";
    (*hosts)[deaf].drop_packets(1);
    lonely.expect(endpoint + " matched 0");
    (*hosts)[deaf].drop_packets(0);
    lonely.expect(endpoint + " matched 1");
    pass_eventually();
  }
};

TEST_P(Placement, OnOneHost) {
  writing.emplace((*hosts)[0], GetParam().writing);
  reading.emplace((*hosts)[0], GetParam().reading);
  pair();
  pass(1, 100'000);
}

TEST_P(Placement, ByOurPeerListWithoutMulticast) {
  const auto environment = [&](std::size_t other) -> std::vector<std::string> {
    return {"GANNET_MULTICAST=off", "GANNET_PEERS=" + (*hosts)[other].address(),
            "CYCLONEDDS_URI=<Discovery><ParticipantIndex>auto</ParticipantIndex></Discovery>"};
  };
  writing.emplace((*hosts)[0], GetParam().writing, 300s, environment(1));
  reading.emplace((*hosts)[1], GetParam().reading, 300s, environment(0));
  pair();
  pass(1);
}

TEST_P(Placement, DataResumesAfterOnlyTheWriterLostItsPeer) { outage(0); }
TEST_P(Placement, DataResumesAfterOnlyTheReaderLostItsPeer) { outage(1); }

INSTANTIATE_TEST_SUITE_P(Interop, Placement, all_directions, name_of);

}  // namespace
}  // namespace gannet::interop
