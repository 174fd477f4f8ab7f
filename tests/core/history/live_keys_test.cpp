// A writer that passes samples by their keys alone ends with the instances of one that does not.
#include <gtest/gtest.h>

#include <bit>
#include <map>
#include <random>

#include "Gauge.hpp"
#include "core/history/writer_cache.hpp"

namespace gannet::core {
namespace {

template <class Number>
std::array<std::byte, sizeof(Number)> bytes_of(Number number) {
  return std::bit_cast<std::array<std::byte, sizeof(Number)>>(number);
}

TEST(LiveKeys, HaveNearlyAllThatWereInsertedAndNoOther) {
  constexpr std::uint64_t count = 30'000;
  LiveKeys live;
  for (std::uint64_t id = 0; id < count; ++id) {
    live.reserve(id + 1, bytes_of(id));
    live.insert(bytes_of(id));
    live.insert(bytes_of(id));
  }
  for (std::uint64_t id = 0; id < count; id += 2) live.erase(bytes_of(id));
  std::uint64_t found = 0;
  for (std::uint64_t id = 0; id < 2 * count; ++id) {
    ASSERT_FALSE(live.contains(bytes_of(static_cast<std::uint32_t>(id))));
    if (!live.contains(bytes_of(id))) continue;
    ASSERT_TRUE(id < count && id % 2 == 1) << id;
    ++found;
  }
  EXPECT_GT(found, count / 2 * 99 / 100);
}

TEST(LiveKeys, HaveNoKeyThatItsHashCannotTell) {
  const std::array<std::byte, exactly_hashed_size + 1> key{};
  LiveKeys live;
  live.reserve(1, key);
  live.insert(key);
  EXPECT_FALSE(live.suits(key));
  EXPECT_FALSE(live.contains(key));
}

TEST(LiveKeys, AKeyThatCannotBeRegisteredGoesOnWaiting) {
  LiveKeys live;
  live.reserve(2, bytes_of(1));
  live.insert(bytes_of(1));
  for (const int id : {1, 2, 3}) live.enqueue(bytes_of(id));
  EXPECT_FALSE(live.check(0, [](LiveKeys::Key) { return false; }));
  EXPECT_EQ(live.waiting(), 2U);
  EXPECT_TRUE(
      live.check(1, [](LiveKeys::Key key) { return std::ranges::equal(key, bytes_of(2)); }));
  EXPECT_EQ(live.waiting(), 1U);
}

class PassingWriter : public ::testing::Test {
 protected:
  bool write(std::uint32_t id) {
    if (cache.can_pass_key(bytes_of(id))) {
      cache.pass_key(bytes_of(id));
      ++passed_by_key;
    } else if (WriterInstance* const instance = cache.register_instance(bytes_of(id))) {
      cache.pass(*instance);
    } else {
      return false;
    }
    disposed[id] = false;
    return true;
  }

  void end(std::uint32_t id, ChangeKind kind) {
    cache.append({.kind = kind}, nullptr, cache.register_instance(bytes_of(id)));
    cache.trim(cache.next_sequence());
    disposed[id] = true;
    if (unregisters(kind)) disposed.erase(id);
  }

  Qos qos = Qos::writer_defaults();
  HeapRegion region;
  ChunkPool pool{region};
  WriterCache cache{pool, xtypes::TopicTraits<Gauge>::support(), qos};
  std::map<std::uint32_t, bool> disposed;  // the model: each registered instance
  int passed_by_key = 0;
};

TEST_F(PassingWriter, ShowsEachInstanceAsItsLastChangeLeftIt) {
  std::mt19937 random(9);
  for (const std::size_t ids : {std::size_t{50}, 2 * WriterCache::many_instances}) {
    passed_by_key = 0;
    std::uint32_t id = 0;
    for (int step = 0; step < 60'000; ++step) {
      if (random() % 4 != 0) id = static_cast<std::uint32_t>(random() % ids);
      const auto choice = random() % 32;
      if (choice == 0) {
        end(id, static_cast<ChangeKind>(1 + random() % 3));
      } else if (choice == 1) {
        const WriterInstance* const instance = cache.instances().find(bytes_of(id));
        ASSERT_EQ(instance != nullptr, disposed.contains(id)) << step;
        if (instance != nullptr) ASSERT_EQ(instance->disposed, disposed.at(id)) << step;
        ASSERT_EQ(cache.instances().size(), disposed.size()) << step;
      } else {
        ASSERT_TRUE(write(id));
      }
    }
    EXPECT_GT(passed_by_key, 45'000);
  }
  EXPECT_GT(disposed.size(), WriterCache::many_instances);
}

TEST_F(PassingWriter, IsRefusedAtOnceAtItsInstanceLimit) {
  constexpr std::uint32_t limit = WriterCache::many_instances + 10;
  qos.limits.max_instances = limit;
  for (std::uint32_t id = 0; id < limit; ++id) ASSERT_TRUE(write(id));
  EXPECT_FALSE(write(limit));
  EXPECT_TRUE(write(0));
}

}  // namespace
}  // namespace gannet::core
