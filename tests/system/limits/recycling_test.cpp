// What is kept for reuse does not grow with the variety of samples.
#include <random>

#include "core/memory/chunk_pool.hpp"
#include "tests/system/limits/fixture.hpp"

namespace gannet::testing {
namespace {

TEST(Recycling, LargeSamplesDoNotEnlargeTheObjectsOfSmallOnes) {
  using namespace dds::core::policy;
  const dds::domain::DomainParticipant participant(0);
  const dds::topic::Topic<Load> topic(participant, "load");
  dds::pub::DataWriter<Load> writer(dds::pub::Publisher(participant), topic,
                                    dds::pub::qos::DataWriterQos() << History::KeepAll());
  dds::sub::DataReader<Load> reader(dds::sub::Subscriber(participant), topic,
                                    dds::sub::qos::DataReaderQos()
                                        << Reliability::Reliable() << History::KeepAll());
  constexpr std::size_t batch = 20;
  for (std::size_t large = 0; large < batch; ++large) {
    for (std::size_t index = 0; index < batch; ++index) {
      writer.write(Load{.bytes = std::vector<std::uint8_t>(index == large ? 100'000 : 10)});
    }
    const auto samples = reader.take();
    ASSERT_EQ(samples.length(), batch);
    std::size_t capacity = 0;
    for (const auto& sample : samples) capacity += sample.data().bytes.capacity();
    ASSERT_LT(capacity, 200'000U) << large;
  }
}

TEST(Recycling, APoolGivesBackOnlyWhatIsNeitherUsedNorReserved) {
  constexpr std::size_t limit = std::size_t{6} << 20;
  core::HeapRegion region(limit);
  core::ChunkPool pool(region);
  pool.reclaim_beyond(limit / 2);
  ASSERT_TRUE(pool.reserve(777, 10));

  std::mt19937 random(1);
  std::array<core::Chunk*, 4> held{};
  for (int step = 0; step < 2000; ++step) {
    const std::size_t place = random() % held.size();
    if (core::Chunk* const old = held.at(place)) {
      ASSERT_EQ(old->data[old->capacity - 1], static_cast<std::byte>(place));
      pool.release(old);
    }
    core::Chunk* const chunk = held.at(place) =
        pool.allocate((1024 + random() % 1024) << random() % 10);
    ASSERT_NE(chunk, nullptr) << step;
    chunk->data[chunk->capacity - 1] = static_cast<std::byte>(place);
  }
  EXPECT_EQ(pool.chunks_in_use(), held.size());
  for (int count = 0; count < 10; ++count) EXPECT_NE(pool.allocate_without_growing(777), nullptr);
}

}  // namespace
}  // namespace gannet::testing
