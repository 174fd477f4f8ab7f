// Peers that are killed, stopped or greedy.
#include <gtest/gtest.h>

#include <atomic>
#include <csignal>
#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <map>
#include <random>
#include <set>
#include <sstream>

#include "tests/support/heap.hpp"
#include "tests/support/process.hpp"
#include "tests/system/engine/probes.hpp"

namespace gannet::testing {
namespace {

using namespace dds::core::policy;

std::ptrdiff_t entries_in(const char* folder) {
  return std::distance(std::filesystem::directory_iterator(folder), {});
}

int lines_with(const char* path, const std::string& text) {
  std::ifstream file(path);
  int count = 0;
  for (std::string line; std::getline(file, line);) count += line.find(text) != line.npos ? 1 : 0;
  return count;
}

// Files, not mappings: a pool gains mappings as it grows.
std::size_t shared_files() {
  std::ifstream maps("/proc/self/maps");
  std::set<std::string> inodes;
  for (std::string line; std::getline(maps, line);) {
    std::string field;
    std::istringstream(line) >> field >> field >> field >> field >> field;
    if (line.find("memfd:gannet") != line.npos) inodes.insert(field);
  }
  return inodes.size();
}

// With an hour's lease, only the closing of its socket can tell of a peer's death.
ProcessOptions long_lease() { return {.environment = {"GANNET_LEASE=3600s"}}; }

TEST(Crash, SurvivorsLoseNothingAndGetEverythingBack) {
  const char* const wanted = std::getenv("GANNET_TEST_KILLS");
  const int kills = wanted != nullptr ? std::stoi(wanted) : 30;
  Node<Beat> writing;
  Node<Beat> reading;
  auto writer = writing.writer();
  auto reader = reading.reader();
  ASSERT_TRUE(connected(writer, 1, Route::shared_memory));
  // Each participant connects to the other. Only a link the other way shows that the second
  // handshake, with its mapping and descriptors, has ended too.
  const dds::pub::DataWriter<Beat> back(dds::pub::Publisher(reading.participant),
                                        dds::topic::Topic<Beat>(reading.participant, "back"));
  const dds::sub::DataReader<Beat> back_reader(
      dds::sub::Subscriber(writing.participant),
      dds::topic::Topic<Beat>(writing.participant, "back"));
  ASSERT_TRUE(connected(back, 1, Route::shared_memory));
  const auto descriptors = entries_in("/proc/self/fd");
  const std::size_t files = shared_files();
  const int sockets = lines_with("/proc/thread-self/net/unix", "gannet-");

  std::map<std::uint64_t, std::uint64_t> next_number{{0, 0}};
  std::map<std::uint64_t, std::uint64_t> taken;
  std::uint64_t written = 0;
  std::size_t largest_take = 0;
  const auto take_all = [&] {
    const auto samples = reader.take();
    largest_take = std::max(largest_take, samples.size());
    for (const auto& sample : samples) {
      if (!sample.info().valid()) continue;
      const Beat& beat = sample.data();
      // A victim may have begun before it matched this reader. From then on nothing is missing.
      auto& next = next_number.try_emplace(beat.writer, beat.number).first->second;
      ASSERT_TRUE(intact(beat));
      ASSERT_EQ(beat.number, next++);
      ++taken[beat.writer];
    }
  };
  const auto load = [&] {
    for (int burst = 0; burst < 20; ++burst) writer.write(make_beat(0, written++));
    take_all();
  };

  std::mt19937 random(7);
  std::chrono::nanoseconds slowest{};
  // A victim that had no match with a participant stays known to it for the hour of its lease.
  const auto heap_after_leases = [&] {
    for (const auto* node : {&writing, &reading}) {
      for (const auto& known : dds::domain::discovered_participants(node->participant)) {
        if (known == writing.participant.instance_handle() ||
            known == reading.participant.instance_handle())
          continue;
        try {
          dds::domain::ignore(node->participant, known);
        } catch (const dds::core::InvalidArgumentError&) {
          continue;  // its death was noticed meanwhile
        }
      }
    }
    return heap_in_use();
  };
  std::size_t heap_halfway = 0;
  std::map<std::uint64_t, std::uint64_t> reported;  // by the victims that wrote
  for (int kill = 0; kill < kills; ++kill) {
    if (kill == kills / 2) heap_halfway = heap_after_leases();
    const std::array modes{"report", "read", "hoard"};
    Process victim({SYSTEM_PEER, modes.at(kill % 3)}, long_lease());
    // Most die under load, some in the middle of discovery or of the handshake.
    if (random() % 4 != 0) {
      ASSERT_TRUE(eventually([&] { return load(), !victim.output().empty(); })) << victim.errors();
    }
    const auto end =
        std::chrono::steady_clock::now() + std::chrono::microseconds(random() % 15'000);
    while (std::chrono::steady_clock::now() < end) load();
    const bool linked = victim.output().starts_with("matched shm");
    ASSERT_TRUE(victim.running()) << victim.errors();
    victim.kill();
    if (const auto at = victim.output().rfind("wrote "); at != std::string::npos) {
      reported[victim.id()] = std::stoull(victim.output().substr(at + 6));
    }
    if (!linked) continue;
    const auto killed = std::chrono::steady_clock::now();
    ASSERT_TRUE(eventually([&] { return writer.connections().size() == 1; }));
    slowest = std::max(slowest, std::chrono::steady_clock::now() - killed);
  }
  std::printf("%d kills; the slowest was noticed in %.1f ms\n", kills, slowest.count() / 1e6);

  ASSERT_TRUE(eventually([&] { return take_all(), next_number[0] == written; }));
  EXPECT_GT(next_number.size(), 1U);
  EXPECT_FALSE(reported.empty());
  EXPECT_TRUE(eventually([&] {
    take_all();
    std::uint64_t missing = 0;
    for (const auto& [victim, count] : reported) missing += count - std::min(count, taken[victim]);
    return missing <= std::uint64_t(reader.sample_lost_status().total_count());
  })) << "what a victim wrote is neither delivered nor counted";
  EXPECT_TRUE(eventually([&] { return take_all(), writer.statistics().pool_chunks_in_use == 0; }));
  // The first count may include a descriptor that a thread had open for a moment.
  EXPECT_TRUE(eventually([&] { return take_all(), entries_in("/proc/self/fd") <= descriptors; }));
  EXPECT_TRUE(eventually([&] { return shared_files() == files; }));
  EXPECT_TRUE(
      eventually([&] { return lines_with("/proc/thread-self/net/unix", "gannet-") == sockets; }));
  // Pools keep their highest mark: the writer's window, and the reader's longest backlog.
  const std::size_t heap = heap_after_leases();
  std::printf("the heap went from %zu to %zu kB\n", heap_halfway >> 10, heap >> 10);
  EXPECT_LT(heap, heap_halfway + (4 << 20) + 1024 * largest_take);
}

TEST(Crash, APeerThatDiedBeforeAnyHandshakeIsNotWaitedForOnUdp) {
  Node<Beat> node;
  // It matches nothing, and so shows what discovery knows without making a connection.
  auto witness = node.writer(Reliability::BestEffort());
  Process victim({SYSTEM_PEER, "read"}, long_lease());
  ASSERT_TRUE(eventually([&] { return witness.mismatches().size() == 1; }));
  victim.kill();
  EXPECT_TRUE(node.writer().connections().empty());
  EXPECT_TRUE(eventually([&] { return witness.mismatches().empty(); }));
}

TEST(Crash, ADeadWritersSamplesStayValidWhileHeld) {
  Node<Beat> node;
  auto reader = node.reader();
  Process victim({SYSTEM_PEER, "write"}, long_lease());
  ASSERT_TRUE(Arrivals(reader).wait());
  const auto held = reader.take();
  victim.kill();
  ASSERT_TRUE(connected(reader, 0, Route::shared_memory));
  node.participant.close();
  for (const auto& sample : held) EXPECT_TRUE(intact(sample.data()));
}

TEST(Crash, AClosedReadersSamplesDoNotChangeWhileTheWriterGoesOn) {
  Node<Beat> writing;
  auto writer = writing.writer();
  auto other = writing.reader(History::KeepLast(1));
  Node<Beat> reading;
  auto reader = reading.reader();
  ASSERT_TRUE(connected(writer, 2, Route::shared_memory));
  writer.write(make_beat(1, 1));
  auto held = reader.take();
  reading.participant.close();
  ASSERT_TRUE(connected(writer, 1, Route::shared_memory));
  for (std::uint64_t number = 0; number < 5000; ++number) writer.write(make_beat(2, number));
  EXPECT_EQ(held[0].data(), make_beat(1, 1));
  held.return_loan();
  EXPECT_TRUE(
      eventually([&] { return other.take(), writer.statistics().pool_chunks_in_use == 0; }));
}

TEST(Crash, OnlyAReliableKeepAllReaderHoldsAWriterBack) {
  Node<Beat> node;
  auto hasty = node.writer(Reliability::Reliable(dds::core::Duration::from_millisecs(1)));
  auto last_only = node.writer(History::KeepLast(1));
  Process stopped({SYSTEM_PEER, "read"}, long_lease());
  ASSERT_TRUE(connected(hasty, 1, Route::shared_memory));
  ASSERT_TRUE(connected(last_only, 1, Route::shared_memory));
  stopped.signal(SIGSTOP);

  std::uint64_t number = 0;
  while (hasty.try_write(make_beat(1, number)) == Error::none) ASSERT_LT(++number, 10'000'000U);
  for (int count = 0; count < 20'000; ++count) {
    ASSERT_EQ(last_only.try_write(make_beat(2, 0)), Error::none);
  }
  stopped.kill();
  EXPECT_TRUE(eventually([&] { return hasty.try_write(make_beat(1, number)) == Error::none; }));

  // Readers that never take, and whose participant does not even run.
  Config frozen = Config::from_environment();
  frozen.threads = false;
  Node<Beat> idle(frozen);
  auto keeps_last = idle.reader(History::KeepLast(1));
  auto best_effort = idle.reader(Reliability::BestEffort());
  ASSERT_TRUE(eventually([&] { return idle.participant.poll(), hasty.connections().size() == 2; }));
  for (int count = 0; count < 20'000; ++count) {
    ASSERT_EQ(hasty.try_write(make_beat(1, ++number)), Error::none);
  }
  std::uint64_t last = 0;
  EXPECT_TRUE(eventually([&] {
    for (const auto& sample : keeps_last.take()) last = sample.data().number;
    return last == number;
  }));
}

TEST(Crash, AHoarderUsesUpNothingOfTheWriters) {
  Node<Beat> node;
  auto writer = node.writer();
  auto hoarder = node.reader();
  std::vector<dds::sub::LoanedSamples<Beat>> held;
  for (std::uint64_t number = 0; number < 20'000; ++number) {
    writer.write(make_beat(1, number));
    held.push_back(hoarder.take());
  }
  EXPECT_LT(writer.statistics().pool_chunks_in_use, 4096U);
  EXPECT_GT(hoarder.statistics().copied, 0U);
  for (std::uint64_t number = 0; number < held.size(); ++number) {
    ASSERT_EQ(held[number][0].data(), make_beat(1, number));
  }
}

}  // namespace
}  // namespace gannet::testing
