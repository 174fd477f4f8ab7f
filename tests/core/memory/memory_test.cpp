#include <gtest/gtest.h>

#include <algorithm>
#include <cstring>
#include <map>
#include <random>
#include <thread>

#include "core/history/origin_log.hpp"
#include "core/history/writer_history.hpp"
#include "core/memory/chunk_pool.hpp"
#include "core/memory/hash_index.hpp"
#include "core/memory/record_queue.hpp"
#include "core/memory/timer_heap.hpp"

namespace gannet::core {
namespace {

TEST(ChunkPool, ChunksFitNeverOverlapAndAreReused) {
  HeapRegion region;
  ChunkPool pool(region, 12);
  std::mt19937 random(1);
  std::map<std::byte*, Chunk*> held;
  for (int round = 0; round < 2; ++round) {
    const std::size_t reserved = pool.bytes_reserved();
    random.seed(1);
    for (int count = 0; count < 2000; ++count) {
      const std::size_t size = random() % (std::size_t{2} << random() % 17);
      Chunk* const chunk = pool.allocate(size);
      ASSERT_GE(chunk->capacity, size);
      EXPECT_LE(chunk->capacity, size + size / 4 + 80);
      EXPECT_EQ(reinterpret_cast<std::uintptr_t>(chunk->data) % cache_line, 12U);
      ASSERT_TRUE(held.emplace(chunk->data, chunk).second);
    }
    const std::byte* end = nullptr;
    for (const auto& [data, chunk] : held) {
      EXPECT_GE(data, end);
      end = data + chunk->capacity;
      pool.release(chunk);
    }
    held.clear();
    EXPECT_EQ(pool.chunks_in_use(), 0U);
    EXPECT_EQ(pool.bytes_reserved() == reserved, round == 1);
  }
}

TEST(ChunkPool, AChunkIsFreeOnceAllItsSharesAreBack) {
  HeapRegion region;
  ChunkPool pool(region);
  for (int round = 0; round < 200; ++round) {
    Chunk* const chunk = pool.allocate(100);
    chunk->shares().store(3);
    ChunkPool::retain(chunk);
    {
      const std::jthread history([&] {
        pool.release(chunk);
        pool.release(chunk);
      });
      pool.release_share(chunk);
    }
    pool.collect_returned();
    ASSERT_EQ(pool.chunks_in_use(), 1U);
    round % 2 == 0 ? pool.release_share(chunk) : pool.return_share(chunk);
    pool.collect_returned();
    ASSERT_EQ(pool.bytes_in_use(), 0U);
  }
}

TEST(TimerHeap, AgreesWithASearchUnderRandomChanges) {
  struct Timed {
    TimerHook timer;
  };
  std::array<Timed, 50> elements;
  TimerHeap<Timed, &Timed::timer> heap;
  ASSERT_TRUE(heap.reserve(elements.size()));
  std::mt19937 random(7);
  for (int step = 0; step < 10'000; ++step) {
    const Instant due = random() % 4 == 0 ? never : Instant(Duration(random() % 100));
    heap.set(&elements.at(random() % elements.size()), due);
    const auto due_of = [](const Timed& timed) { return timed.timer.due; };
    ASSERT_EQ(heap.next_due(), due_of(std::ranges::min(elements, {}, due_of)));
  }
}

// Instances with short keys are told apart by their hashes alone.
TEST(Hash, ShortInputsOfOneSizeNeverCollide) {
  const auto divide = [](std::uint64_t product, std::uint64_t odd) {
    for (int step = 0; step < 62; ++step, odd *= odd) product *= odd;  // by odd^(2^62 - 1)
    return product;
  };
  const auto unhash = [&](std::uint64_t word) {
    word = divide(word ^ word >> 32, 0xff51afd7ed558ccdU);
    word = divide(word ^ word >> 29 ^ word >> 58, 0x9e3779b97f4a7c15U);
    return word ^ word >> 32;
  };
  static_assert(exactly_hashed_size == sizeof(std::uint64_t));
  std::mt19937_64 random(1);
  for (int round = 0; round < 1000; ++round) {
    const std::uint64_t input = random();
    const auto bytes = std::as_bytes(std::span(&input, 1));
    ASSERT_EQ(unhash(unhash(hash_bytes(bytes))) ^ 8, input);
    for (std::size_t size = 0; size < 8; ++size) {
      std::uint64_t word = unhash(hash_bytes(bytes.first(size))) >> 8;
      for (std::size_t index = size; index-- > 0; word >>= 8)
        ASSERT_EQ(static_cast<std::byte>(word), bytes[index]);
    }
  }
}

TEST(ChunkPool, AChunkComesBackWithItsLastReference) {
  HeapRegion region(1024);
  ChunkPool pool(region);
  Chunk* const chunk = pool.allocate(1024);
  ChunkPool::retain(chunk);
  pool.release(chunk);
  EXPECT_EQ(pool.allocate(1024), nullptr);
  pool.release(chunk);
  EXPECT_EQ(pool.allocate(1024), chunk);
  EXPECT_EQ(pool.allocate(SIZE_MAX), nullptr);
}

TEST(RecordQueue, RefusesWhatDoesNotFit) {
  RecordQueue queue(64);
  const std::array<std::byte, 24> bytes{};
  EXPECT_TRUE(queue.push(bytes, {}));
  EXPECT_TRUE(queue.push({}, bytes));
  EXPECT_FALSE(queue.push({}, {}));
  queue.drain(queue.end(), [](auto record) {
    EXPECT_EQ(record.size(), 24U);
    return true;
  });
  EXPECT_TRUE(queue.push(bytes, bytes));
}

TEST(RecordQueue, RecordsCrossThreadsWholeAndInOrder) {
  constexpr std::uint32_t total = 20'000;
  RecordQueue queue(1 << 16);
  std::jthread producer([&] {
    for (std::uint32_t number = 0; number < total; ++number) {
      const std::vector tail(number % 301, static_cast<std::byte>(number));
      while (!queue.push(std::as_bytes(std::span(&number, 1)), tail)) std::this_thread::yield();
    }
  });
  for (std::uint32_t expected = 0; expected < total; std::this_thread::yield()) {
    queue.drain(queue.end(), [&](std::span<const std::byte> record) {
      std::uint32_t number = 0;
      std::memcpy(&number, record.data(), sizeof number);
      EXPECT_EQ(number, expected++);
      EXPECT_EQ(std::ranges::count(record.subspan(4), static_cast<std::byte>(number)),
                number % 301);
      return true;
    });
  }
}

TEST(WriterHistory, AgreesWithAnOrderedMapUnderRandomRemovals) {
  HeapRegion region;
  ChunkPool pool(region);
  WriterHistory history(pool, (SequenceNumber{1} << 32) - 1000);
  std::map<SequenceNumber, Change*> model;
  std::mt19937 random(2);
  for (int step = 0; step < 20'000; ++step) {
    if (model.size() < random() % 200 + 1) {
      Change* const change = history.append({.size = 8}, pool.allocate(8));
      model[change->header.sequence] = change;
    } else {
      // Sparing the oldest makes the holes pile up, as a quiet key does beside a busy one.
      const auto victim = std::prev(model.end(), static_cast<int>(random() % model.size() / 2 + 1));
      history.remove(victim->second);
      model.erase(victim);
    }
    const SequenceNumber wanted = history.next_sequence() - random() % 600;
    const auto expected = model.lower_bound(wanted);
    ASSERT_EQ(history.first_from(wanted), expected == model.end() ? nullptr : expected->second);
    ASSERT_EQ(history.bytes(), model.size() * 8);
    ASSERT_EQ(pool.chunks_in_use(), model.size());
  }
}

TEST(OriginLog, RemembersGaps) {
  OriginLog log;
  const Guid writer{.entity = EntityId{0x102}};
  for (const SequenceNumber sequence : {10, 11, 5, 12, 6}) log.add(writer, sequence);
  for (SequenceNumber sequence = 1; sequence < 15; ++sequence) {
    const bool added = sequence == 5 || sequence == 6 || (sequence >= 10 && sequence <= 12);
    EXPECT_EQ(log.contains(writer, sequence), added) << sequence;
  }
  EXPECT_FALSE(log.contains({}, 10));
}

}  // namespace
}  // namespace gannet::core
