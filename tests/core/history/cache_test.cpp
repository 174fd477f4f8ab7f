// The caches alone, on a virtual clock. tests/dds has the same rules through the API.
#include <gtest/gtest.h>

#include <cstring>
#include <map>
#include <random>

#include "Gauge.hpp"
#include "core/history/coherent_stage.hpp"
#include "core/history/reader_cache.hpp"
#include "core/history/writer_cache.hpp"

namespace gannet::core {
namespace {

using namespace std::chrono_literals;
using Values = std::vector<std::uint32_t>;

const xtypes::TypeSupport& gauge_type() { return xtypes::TopicTraits<Gauge>::support(); }

class CacheTest : public ::testing::Test, public Clock {
 protected:
  Instant now() const { return Instant(time); }
  Timestamp wall() const { return Timestamp(time) - writers_lag; }
  Instant instant_of(Timestamp stamp) const noexcept override {
    return Instant(stamp.time_since_epoch());
  }

  void TearDown() override {
    cache.reset();
    EXPECT_EQ(pool.chunks_in_use(), 0U);
  }

  Admission offer(Gauge gauge, ChangeKind kind = ChangeKind::alive, std::size_t writer = 0) {
    if (!cache) cache.emplace(gauge_type(), qos, *this, 1000);
    cache->set_time(now());
    Chunk* const chunk = pool.allocate(sizeof gauge);
    std::memcpy(chunk->data, &gauge, sizeof gauge);
    const Body body = lender.lend(chunk);
    const Admission result = cache->admit(
        sources.at(writer),
        {.sequence = ++sequence, .source_timestamp = wall(), .size = sizeof gauge, .kind = kind},
        body);
    if (result != Admission::done) body.release();
    return result;
  }

  // The valid samples' values. `infos` gets every sample's.
  Values take() {
    std::vector<Sample> samples;
    cache->collect({.take = true}, samples);
    Values values;
    infos.clear();
    for (const Sample& sample : samples) {
      if (sample.info.valid) values.push_back(static_cast<const Gauge*>(sample.data)->value);
      infos.push_back(sample.info);
    }
    cache->release(samples);
    return values;
  }

  int advance(Duration step) {
    time += step;
    int missed = 0;
    while (cache->next_timer() <= now()) {
      cache->run_timer(now(), [&](InstanceHandle, std::uint64_t periods) { missed += periods; });
    }
    return missed;
  }

  void withdraw(std::size_t writer) {
    while (cache->withdraw_one(sources.at(writer), wall())) {
    }
  }

  Duration time = 100s;
  Duration writers_lag{};
  Qos qos;
  HeapRegion region;
  ChunkPool pool{region};
  ChunkLender lender{pool};
  std::array<Source, 3> sources;
  SequenceNumber sequence = 0;
  std::optional<ReaderCache> cache;
  std::vector<SampleInfo> infos;
};

TEST_F(CacheTest, KeepLastAgreesWithAModelForEachInstance) {
  qos.history.depth = 3;
  std::map<std::uint32_t, Values> model;
  std::mt19937 random(3);
  for (std::uint32_t value = 0; value < 5000; ++value) {
    const std::uint32_t id = random() % 4 == 0 ? random() % 20 : 0;
    offer({id, value});
    model[id].push_back(value);
    if (random() % 100 != 0) continue;
    Values expected;
    for (auto& [key, values] : std::exchange(model, {})) {
      expected.insert(expected.end(), values.end() - std::min<int>(values.size(), 3), values.end());
    }
    Values taken = take();
    std::ranges::sort(taken);
    std::ranges::sort(expected);
    ASSERT_EQ(taken, expected);
  }
}

TEST_F(CacheTest, EachResourceLimitIsNamed) {
  qos.history.kind = HistoryKind::keep_all;
  qos.limits = {.max_samples = 3, .max_instances = 2, .max_samples_per_instance = 2};
  offer({1, 1});
  offer({1, 2});
  EXPECT_EQ(offer({1, 3}), Admission::per_instance_limit);
  offer({2, 4});
  EXPECT_EQ(offer({2, 5}), Admission::samples_limit);
  EXPECT_EQ(offer({3, 6}), Admission::instances_limit);
  EXPECT_EQ(take(), (Values{1, 2, 4}));
}

TEST_F(CacheTest, RanksCountGenerations) {
  qos.history.kind = HistoryKind::keep_all;
  offer({1, 1});
  offer({1}, ChangeKind::disposed);
  offer({1, 2});
  offer({1}, ChangeKind::unregistered);
  offer({1, 3});
  EXPECT_EQ(take(), (Values{1, 2, 3}));
  EXPECT_EQ(infos[0].sample_rank, 2);
  EXPECT_EQ(infos[0].generation_rank, 2);
  EXPECT_EQ(infos[1].disposed_generation, 1);
  EXPECT_EQ(infos[2].no_writers_generation, 1);
  EXPECT_EQ(infos[2].absolute_generation_rank, 0);
}

TEST_F(CacheTest, EndedInstancesAreReportedOnceAndForgotten) {
  offer({1, 1});
  offer({1, 2}, ChangeKind::alive, 1);
  take();
  withdraw(0);
  EXPECT_TRUE(cache->empty());
  withdraw(1);
  EXPECT_EQ(take(), Values{});
  ASSERT_EQ(infos.size(), 1U);
  EXPECT_EQ(infos[0].instance_state, state::no_writers);
  EXPECT_EQ(cache->instances().size(), 0U);
}

TEST_F(CacheTest, AnOwnerThatMissesItsDeadlineGivesWay) {
  qos.ownership = Ownership::exclusive;
  qos.deadline = 1s;
  sources[0].strength = 5;
  offer({1, 1});
  offer({1, 2}, ChangeKind::alive, 1);
  EXPECT_EQ(take(), Values{1});
  EXPECT_EQ(advance(999ms), 0);
  EXPECT_EQ(advance(1ms), 1);
  offer({1, 3}, ChangeKind::alive, 1);
  EXPECT_EQ(take(), Values{3});
}

TEST_F(CacheTest, TheTimeFilterLetsAReliableReaderHaveTheLastValue) {
  qos.reliability = Reliability::reliable;
  qos.history.kind = HistoryKind::keep_all;
  qos.minimum_separation = 1s;
  for (std::uint32_t value = 0; value < 15; ++value) {
    offer({1, value});
    advance(100ms);
  }
  EXPECT_EQ(take(), (Values{0, 9}));
  advance(1s);
  EXPECT_EQ(take(), Values{14});
}

TEST_F(CacheTest, SamplesExpireEachAtItsTime) {
  sources[0].lifespan = 1s;
  offer({1, 1});
  advance(500ms);
  offer({2, 2});
  advance(500ms);
  EXPECT_EQ(take(), Values{2});
}

TEST_F(CacheTest, TheEndOfAnInstanceOutlivesItsLastSample) {
  sources[0].lifespan = 1s;
  offer({1, 1});
  offer({1}, ChangeKind::disposed_unregistered);
  advance(2s);
  EXPECT_EQ(take(), Values{});
  ASSERT_EQ(infos.size(), 1U);
  EXPECT_EQ(infos[0].instance_state, state::disposed);
}

TEST_F(CacheTest, AHungOwnerIsNotElectedAgain) {
  qos.ownership = Ownership::exclusive;
  qos.deadline = 1s;
  sources[0].strength = 9;
  sources[1].strength = 5;
  offer({1, 1});
  advance(1500ms);
  offer({1, 2}, ChangeKind::alive, 1);
  offer({1, 3}, ChangeKind::alive, 2);
  EXPECT_EQ(take(), Values{2});
  offer({1}, ChangeKind::unregistered, 1);
  offer({1, 4}, ChangeKind::alive, 2);
  EXPECT_EQ(take(), Values{4});
}

TEST_F(CacheTest, ATinyDeadlineIsCountedInOneStep) {
  qos.deadline = 1us;
  offer({1, 1});
  EXPECT_EQ(advance(1000s), 1'000'000'000);
}

TEST_F(CacheTest, LifespanCountsFromReceptionWhileARemoteClockIsPlainlyBehind) {
  sources[0].lifespan = 1s;
  sources[0].clock_lag.emplace();
  writers_lag = 10s;
  offer({1, 1});
  advance(600ms);
  offer({2, 2});
  advance(600ms);
  EXPECT_EQ(take(), Values{2});

  // Once the clocks have agreed, one late sample is just late.
  writers_lag = {};
  offer({1, 3});
  writers_lag = 10s;
  offer({2, 4});
  EXPECT_EQ(take(), Values{3});
  advance(1s);
  offer({2, 5});
  EXPECT_EQ(take(), Values{5});
}

TEST_F(CacheTest, AWalkOverInstancesVisitsEachOnceInOrderOfHandle) {
  constexpr std::uint32_t count = 100'000;  // too many for a quadratic walk
  qos.limits.max_instances = count;
  for (std::uint32_t id = 0; id < count; ++id) offer({id, id});
  std::vector<Sample> samples;
  InstanceHandle last = 0;
  for (std::uint32_t id = 0; id < count; ++id) {
    // Both usual ways: from the last one, and from the start again.
    cache->collect({.take = true, .next_instance = true, .instance = id % 2 == 0 ? last : 0},
                   samples);
    ASSERT_EQ(samples.size(), 1U);
    ASSERT_GT(samples[0].info.instance, last);
    last = samples[0].info.instance;
    cache->release(samples);
  }
  EXPECT_TRUE(cache->empty());
}

class WriterCacheTest : public ::testing::Test {
 protected:
  bool write(std::uint32_t id, SequenceNumber held_from, ChangeKind kind = ChangeKind::alive) {
    Change change{{.sequence = cache.history().next_sequence(), .size = 8, .kind = kind}};
    std::memcpy(change.header.key_hash.data(), &id, sizeof id);
    if (!cache.make_room(change.header, held_from)) return false;
    change.chunk = pool.allocate(8);
    return cache.append(change, id) != nullptr;
  }

  Qos qos = Qos::writer_defaults();
  HeapRegion region;
  ChunkPool pool{region};
  WriterCache cache{pool, qos};
};

TEST_F(WriterCacheTest, KeepAllRefusesOnlyWhileAReaderHoldsTheOldest) {
  qos.history.kind = HistoryKind::keep_all;
  qos.limits.max_samples = 2;
  EXPECT_TRUE(write(1, 1));
  EXPECT_TRUE(write(2, 1));
  EXPECT_FALSE(write(2, 1));
  // With nobody entitled to hold it back, the busy key gives way and the quiet one stays.
  EXPECT_TRUE(write(2, 3));
  EXPECT_EQ(cache.history().first_sequence(), 1);
  EXPECT_EQ(cache.history().first_from(2)->header.sequence, 3);
}

TEST_F(WriterCacheTest, ADurableHistoryForgetsAnInstanceOnceItsEndIsDelivered) {
  qos.durability = Durability::transient_local;
  write(1, 1);
  write(2, 1);
  write(1, 1, ChangeKind::disposed_unregistered);
  cache.trim(3);
  EXPECT_EQ(cache.history().size(), 3U);
  cache.trim(4);
  EXPECT_EQ(cache.history().size(), 1U);
  EXPECT_EQ(cache.leaving(), 0U);
  EXPECT_EQ(pool.chunks_in_use(), 1U);
}

TEST_F(WriterCacheTest, TrimsTheOldestFirstAndNoMoreThanItIsTold) {
  for (std::uint8_t key = 1; key <= 6; ++key) write(key, 1);
  cache.trim(6, 2);
  EXPECT_EQ(cache.history().first_sequence(), 3);
  cache.trim(6, 4);
  EXPECT_EQ(cache.history().first_sequence(), 6);
  EXPECT_EQ(pool.chunks_in_use(), 1U);
}

TEST(CoherentStage, DeliversOnlySetsWithNoGap) {
  struct Step {
    SequenceNumber sequence;
    SequenceNumber set;
    ChangeKind kind = ChangeKind::alive;
  };
  StageRoom room(3);
  CoherentStage stage(room);
  std::vector<SequenceNumber> delivered;
  std::size_t discarded = 0;
  for (const Step step :
       std::initializer_list<Step>{{2, 1},
                                   {3, 0, ChangeKind::marker},  // its start is missing
                                   {4, 4},
                                   {5, 4},
                                   {6, 0, ChangeKind::marker},  // whole
                                   {7, 7},
                                   {9, 0},  // its end is missing
                                   {10, 10},
                                   {11, 11},  // it ends the last, and outgrows the room
                                   {12, 11},
                                   {13, 11},
                                   {14, 11},
                                   {15, 11},
                                   {16, 16},
                                   {17, 17}}) {  // stays open
    const ChangeExtras extras{.coherent_set = step.set};
    stage.add({.sequence = step.sequence, .kind = step.kind, .extras = &extras}, {},
              [](SequenceNumber, bool) {});
    discarded += stage.release([](SequenceNumber) { return CoherentStage::Verdict::deliver; },
                               [&](const ChangeHeader& header, const Body&) {
                                 delivered.push_back(header.sequence);
                                 return true;
                               });
  }
  EXPECT_EQ(delivered, (std::vector<SequenceNumber>{4, 5, 9, 10, 16}));
  EXPECT_EQ(discarded, 7U);
  EXPECT_EQ(stage.open_changes(), 1U);
}

TEST_F(WriterCacheTest, ForgetsTheInstancesThatLeftFirst) {
  for (std::uint32_t id = 1; id <= 10; ++id) {
    write(id, 1);
    write(id, 1, ChangeKind::unregistered);
  }
  write(1, 1);
  cache.limit_leaving(2, 100);
  EXPECT_EQ(cache.leaving(), 2U);
  EXPECT_EQ(cache.history().first_from(3)->header.sequence, 17);
  EXPECT_EQ(pool.chunks_in_use(), cache.history().size());
}

}  // namespace
}  // namespace gannet::core
