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
  Instant now() const noexcept override { return Instant(time); }
  Timestamp wall() const noexcept override { return Timestamp(time); }

  void TearDown() override {
    cache.reset();
    EXPECT_EQ(pool.chunks_in_use(), 0U);
  }

  Admission offer(Gauge gauge, ChangeKind kind = ChangeKind::alive, std::size_t writer = 0) {
    if (!cache) cache.emplace(gauge_type(), qos, *this, 1000);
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
    cache->on_timer(now(), [&](InstanceHandle) { ++missed; });
    return missed;
  }

  Duration time = 100s;
  Qos qos;
  HeapRegion region;
  ChunkPool pool{region};
  ChunkLender lender{pool};
  std::array<Source, 2> sources;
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
  cache->withdraw(sources[0]);
  EXPECT_TRUE(cache->empty());
  cache->withdraw(sources[1]);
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
  EXPECT_EQ(take(), (Values{0, 10}));
  advance(1s);
  EXPECT_EQ(take(), Values{14});
}

TEST_F(CacheTest, SamplesExpireWithoutATimer) {
  sources[0].lifespan = 1s;
  offer({1, 1});
  time += 500ms;
  offer({2, 2});
  time += 500ms;
  EXPECT_EQ(take(), Values{2});
}

class WriterCacheTest : public ::testing::Test {
 protected:
  bool write(std::uint32_t id, SequenceNumber held_from, ChangeKind kind = ChangeKind::alive) {
    WriterInstance* const instance = cache.register_instance(std::as_bytes(std::span(&id, 1)));
    return (kind != ChangeKind::alive || cache.make_room(*instance, 8, held_from)) &&
           cache.append({.size = 8, .kind = kind}, pool.allocate(8), instance) != nullptr;
  }

  Qos qos = Qos::writer_defaults();
  HeapRegion region;
  ChunkPool pool{region};
  WriterCache cache{pool, gauge_type(), qos};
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
  EXPECT_EQ(cache.instances().size(), 1U);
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

TEST(WriterCache, FindsInstancesInAnyOrderAndAfterOneHasLeft) {
  HeapRegion region;
  ChunkPool pool(region);
  const Qos qos = Qos::writer_defaults();
  WriterCache cache(pool, gauge_type(), qos);
  const auto look_up = [&](std::uint8_t id) {
    const std::array key{std::byte{}, std::byte{}, std::byte{}, std::byte{id}};
    WriterInstance* const instance = cache.register_instance(key);
    EXPECT_TRUE(instance->registered && std::ranges::equal(instance->key, key));
    return instance;
  };
  for (const std::uint8_t id : {1, 2, 3, 4, 1, 2, 3, 4, 1, 2, 4, 3, 3, 1, 2}) look_up(id);
  EXPECT_EQ(cache.instances().size(), 4U);

  // Those that are leaving are listed through the same hook.
  WriterInstance* const fourth = look_up(4);
  look_up(1);
  cache.append({.kind = ChangeKind::unregistered}, nullptr, look_up(2));
  cache.append({.kind = ChangeKind::unregistered}, nullptr, fourth);
  EXPECT_EQ(look_up(4), fourth);
  cache.trim(cache.next_sequence());
  EXPECT_EQ(cache.instances().size(), 3U);
}

}  // namespace
}  // namespace gannet::core
