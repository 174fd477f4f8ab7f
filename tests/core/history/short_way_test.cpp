// Two caches hear the same. One takes every short way that it can, and the other none.
#include <gtest/gtest.h>

#include <cstring>
#include <random>

#include "Gauge.hpp"
#include "core/history/reader_steps.hpp"

namespace gannet::core {
namespace {

struct Side final : Clock {
  Side(const Qos& qos, bool takes_short_ways)
      : hurries(takes_short_ways), cache(xtypes::TopicTraits<Level>::support(), qos, *this, 10) {
    sources[1].handle = 1;
    samples.reserve(hurries ? 100 : 0);  // without room, `collect` has no short way
  }
  Instant now() const noexcept override { return {}; }
  Timestamp wall() const noexcept override { return {}; }

  void hear(std::size_t writer, ChangeHeader header, std::uint8_t high, bool then_take) {
    Chunk* const chunk = pool.allocate(header.size);
    std::memcpy(chunk->data, &header.sequence, 4);
    chunk->data[4] = std::byte{high};
    const Body body = lender.lend(chunk);
    if (hurries && then_take && open_to != writer && cache.empty() &&
        cache.open(passage, sources.at(writer)))
      open_to = writer;
    if (then_take && open_to == writer && cache.pass(passage, header, body, true)) {
      ++passed;
      note_samples({&passage.sample, 1});
      cache.vacate(passage);
      return note_counts();
    }
    open_to.reset();
    if (hurries && cache.admit_simply(sources.at(writer), header, body)) {
      ++admitted;
    } else if (cache.admit(sources.at(writer), header, body) != Admission::done) {
      body.release();
      seen += "refused ";
    }
    if (then_take) collect({.take = true});
  }

  void collect(const Selection& selection) {
    if (!hurries) samples = std::vector<Sample>();
    open_to.reset();
    cache.collect(selection, samples);
    note_samples(samples);
    cache.release(samples);
    samples.clear();
    note_counts();
  }

  void note_samples(std::span<const Sample> shown) {
    for (const Sample& sample : shown) {
      const SampleInfo& info = sample.info;
      const std::int64_t value = info.valid ? static_cast<const Level*>(sample.data)->value : -1;
      seen += ::testing::PrintToString(std::vector<std::int64_t>{
          value, info.sequence, info.source_timestamp.time_since_epoch().count(),
          static_cast<std::int64_t>(info.publication), info.disposed_generation,
          info.no_writers_generation, info.sample_rank, info.generation_rank,
          info.absolute_generation_rank, info.sample_state, info.view_state, info.instance_state});
    }
  }

  void note_counts() {
    const ReaderCacheCounts& counts = cache.counts();
    seen +=
        ::testing::PrintToString(std::vector{counts.samples, counts.bytes, counts.malformed,
                                             counts.replaced, cache.size(), pool.chunks_in_use()});
  }

  bool hurries;
  HeapRegion region;
  ChunkPool pool{region};
  ChunkLender lender{pool};
  std::array<Source, 2> sources;
  ReaderCache cache;
  Passage passage;
  std::optional<std::size_t> open_to;
  std::vector<Sample> samples;
  std::string seen;
  int passed = 0;
  int admitted = 0;
};

TEST(ShortWays, ShowTheApplicationWhatTheGeneralWayDoes) {
  std::mt19937 random(5);
  int passed = 0;
  int admitted = 0;
  for (int round = 0; round < 60; ++round) {
    Qos qos;
    qos.history = {round % 2 == 0 ? HistoryKind::keep_all : HistoryKind::keep_last, 1 + round % 3};
    if (round % 5 == 0) qos.limits.max_samples = 3;
    if (round % 7 == 0) qos.ownership = Ownership::exclusive;
    if (round % 11 == 0) qos.destination_order = DestinationOrder::by_source;
    std::array<Side, 2> sides{Side(qos, true), Side(qos, false)};
    for (SequenceNumber sequence = 1; sequence < 200; ++sequence) {
      const std::size_t writer = random() % 8 == 0 ? 1 : 0;
      const ChangeHeader header{
          .sequence = sequence,
          .source_timestamp =
              Timestamp(Duration(sequence + static_cast<std::int64_t>(random() % 3))),
          .size = random() % 20 == 0 ? 2U : 5U,
          .kind = static_cast<ChangeKind>(random() % 10 == 0 ? random() % 4 : 0)};
      const auto high = static_cast<std::uint8_t>(random() % 20 == 0 ? 7 : 1);
      const auto step = random() % 8;
      const Selection selection{.sample_states = random() % 4 == 0 ? state::not_read : state::any,
                                .view_states = random() % 4 == 0 ? state::is_new : state::any,
                                .take = random() % 3 != 0,
                                .max_samples = 1 + random() % 5};
      for (Side& side : sides) {
        side.hear(writer, header, high, step < 3);
        if (step > 5) side.collect(selection);
      }
      ASSERT_EQ(std::exchange(sides[0].seen, {}), std::exchange(sides[1].seen, {}))
          << round << ' ' << sequence;
    }
    passed += sides[0].passed;
    admitted += sides[0].admitted;
  }
  EXPECT_GT(passed, 300);
  EXPECT_GT(admitted, 500);
}

}  // namespace
}  // namespace gannet::core
