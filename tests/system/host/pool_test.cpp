// What a writer's pool takes of the host, and how it reuses that.
#include <gtest/gtest.h>
#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>
#include <fstream>
#include <random>

#include "shm/memory/shared_pool.hpp"

namespace gannet::shm {
namespace {

constexpr std::size_t megabyte = std::size_t{1} << 20;

struct Mapped {
  std::size_t count = 0;
  std::size_t bytes = 0;
};

Mapped mapped(const std::string& name) {
  Mapped total;
  std::ifstream maps("/proc/self/maps");
  for (std::string line; std::getline(maps, line);) {
    if (line.find(name) == std::string::npos) continue;
    ++total.count;
    total.bytes +=
        std::stoull(line.substr(line.find('-') + 1), nullptr, 16) - std::stoull(line, nullptr, 16);
  }
  return total;
}

Descriptor copy_of(const Descriptor& file) { return Descriptor(dup(file.get()), "dup"); }

struct Pool {
  explicit Pool(std::size_t limit = 0) : memory({.pool_limit = limit}) {}
  PoolView view() const { return {copy_of(memory.file()), memory.capacity()}; }

  SharedPool memory;
  core::ChunkPool chunks{memory, 12};
};

TEST(SharedPool, AddressSpaceGrowsWithUseAndReadersShareIt) {
  Pool pool;
  std::vector<PoolView> views(10, pool.view());
  views.push_back(pool.view());
  EXPECT_LE(mapped("gannet-pool").bytes,
            2 * std::max<std::size_t>(PoolFile::least_window, page_size_of(pool.memory.file())));
  for (std::uint32_t size = 100; size < 4 * megabyte; size += size / 3) {
    const core::Chunk* const chunk = pool.chunks.allocate(size);
    chunk->data[size - 1] = static_cast<std::byte>(size);
    for (PoolView& view : views) {
      ASSERT_EQ(view.find(chunk->offset, size)[size - 1], static_cast<std::byte>(size));
    }
  }
  EXPECT_LE(mapped("gannet-pool").bytes, 4 * pool.chunks.bytes_reserved());
  EXPECT_LE(mapped("gannet-pool").count, 11U);
}

TEST(SharedPool, NothingStaysMappedAfterItsLastUser) {
  auto pool = std::make_unique<Pool>();
  const core::Chunk chunk = *pool->chunks.allocate(megabyte);
  *chunk.data = std::byte{7};
  std::optional view = pool->view();
  pool.reset();
  EXPECT_EQ(*view->find(chunk.offset, 1), std::byte{7});
  view.reset();
  EXPECT_EQ(mapped("gannet-pool").count, 0U);
}

// A file that this process has not made as a pool stands for one from another process.
TEST(PoolView, TellsARangeOutsideTheFileFromOneThatItCannotMap) {
  const Descriptor file = create_file("foreign");
  seal(file, Access::read);
  PoolView view(copy_of(file), 1024 * megabyte);
  EXPECT_EQ(view.find(0, 1), nullptr);
  EXPECT_FALSE(view.cannot_map(0, 1));

  ASSERT_EQ(ftruncate(file.get(), 512 * megabyte), 0);
  rlimit before{};
  getrlimit(RLIMIT_AS, &before);
  const rlimit tight{mapped("").bytes + 64 * megabyte, before.rlim_max};
  ASSERT_EQ(setrlimit(RLIMIT_AS, &tight), 0);
  const std::byte* const near = view.find(megabyte, 1);
  const std::byte* const far = view.find(500 * megabyte, 1);
  setrlimit(RLIMIT_AS, &before);
  EXPECT_NE(near, nullptr);
  EXPECT_EQ(far, nullptr);
  EXPECT_TRUE(view.cannot_map(500 * megabyte, 1));

  EXPECT_NE(view.find(500 * megabyte, 1), nullptr);
  EXPECT_EQ(*near, std::byte{0});
  for (const std::uint64_t offset : {512 * megabyte - 64, 1024 * megabyte, UINT64_MAX}) {
    EXPECT_EQ(view.find(offset, 1), nullptr);
    EXPECT_FALSE(view.cannot_map(offset, 1));
  }
}

TEST(SharedBlock, APeerInThisProcessSharesItsMappingButGainsNoAccess) {
  const SharedBlock block("block", 4096, Access::read, Prefault::yes);
  EXPECT_EQ(map_peer_block(block.file, 4096, 64, Access::read).data(), block.mapping.data());
  EXPECT_THROW(map_peer_block(block.file, 4096, 64, Access::write), std::system_error);
}

TEST(SharedPool, AGrowingSampleReusesTheMemoryOfSmallerOnes) {
  for (const std::size_t limit : {std::size_t{0}, 51 * megabyte}) {
    Pool pool(limit);
    core::Chunk* last = pool.chunks.allocate(1);
    for (std::size_t size = 10'000; size < 16 * megabyte - 12; size += size / 50) {
      core::Chunk* const next = pool.chunks.allocate(size);
      ASSERT_NE(next, nullptr) << size;
      pool.chunks.release(std::exchange(last, next));
    }
    EXPECT_LE(guaranteed_size(pool.memory.file()), 80 * megabyte);  // 210 if each size kept its own
  }
}

TEST(SharedPool, ChunksOfChangingSizeNeverOverlapAndLeaveItWhole) {
  Pool pool(8 * megabyte + 64);
  PoolView view = pool.view();
  std::mt19937 random(1);
  std::array<core::Chunk*, 3> held{};
  for (int step = 0; step < 3000; ++step) {
    core::Chunk*& chunk = held.at(random() % held.size());
    if (chunk != nullptr) pool.chunks.release(chunk);
    chunk = pool.chunks.allocate((1024 + random() % 1024) << random() % 10);
    ASSERT_NE(chunk, nullptr) << step;
    chunk->data[chunk->capacity - 1] = static_cast<std::byte>(step);
    ASSERT_EQ(*view.find(chunk->offset + chunk->capacity - 1, 0), static_cast<std::byte>(step));
    for (const core::Chunk* const other : held) {
      ASSERT_TRUE(other == nullptr || other == chunk ||
                  other->offset + other->capacity <= chunk->offset ||
                  chunk->offset + chunk->capacity <= other->offset);
    }
  }
  for (core::Chunk* const chunk : held) pool.chunks.release(chunk);
  EXPECT_NE(pool.chunks.allocate(8 * megabyte - 12), nullptr);
}

TEST(SharedPool, ASteadyMixOfLargeSizesGetsWarm) {
  Pool pool;
  for (int round = 0; round < 3; ++round) {
    for (const std::size_t size : {5 * megabyte, 9 * megabyte, 13 * megabyte}) {
      core::Chunk* const chunk =
          round < 2 ? pool.chunks.allocate(size) : pool.chunks.allocate_without_growing(size);
      ASSERT_NE(chunk, nullptr);
      pool.chunks.release(chunk);
    }
  }
}

}  // namespace
}  // namespace gannet::shm
