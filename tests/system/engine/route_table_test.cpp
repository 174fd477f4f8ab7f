#include "engine/runtime/route_table.hpp"

#include <gtest/gtest.h>

#include <random>
#include <set>

namespace gannet::engine {
namespace {

using Table = RouteTable<int>;

core::Guid remote_of(std::size_t number) {
  return {{}, core::EntityId{static_cast<std::uint32_t>(number)}};
}

std::ptrdiff_t times_routed(const Table::Snapshot& snapshot, const core::Guid& remote,
                            const std::shared_ptr<int>& local) {
  return std::ranges::count(Table::find(snapshot.consolidated, remote), local,
                            &Table::Entry::local) +
         std::ranges::count(Table::find(snapshot.recent, remote), local, &Table::Entry::local);
}

TEST(RouteTable, ANewRouteIsSeenAtOnceHoweverLargeTheTable) {
  std::mt19937 random(3);
  const std::array locals{std::make_shared<int>(), std::make_shared<int>()};
  Table table;
  std::set<std::pair<core::Guid, std::shared_ptr<int>>> expected;
  for (int step = 0; step < 4000; ++step) {
    const core::Guid remote = remote_of(random() % 600);
    const std::shared_ptr<int>& local = locals[random() % 2];
    if (random() % 4 == 0) {
      table.remove(remote, *local);
      expected.erase({remote, local});
    } else {
      table.add({remote, local});
      expected.insert({remote, local});
      ASSERT_EQ(times_routed(*table.current(), remote, local), 1) << step;
    }
    table.drop_old_snapshots(nullptr);
  }

  table.consolidate();
  const Table::Snapshot& snapshot = *table.current();
  EXPECT_TRUE(snapshot.recent.empty());
  EXPECT_EQ(snapshot.consolidated.size(), expected.size());
  for (const auto& [remote, local] : expected) {
    EXPECT_EQ(times_routed(snapshot, remote, local), 1);
  }
}

TEST(RouteTable, ASnapshotInUseKeepsItsEndpointsUntilItIsLeft) {
  Table table;
  const auto local = std::make_shared<int>();
  table.add({remote_of(1), local});
  const Table::Snapshot* const in_use = table.current();
  table.remove(remote_of(1), *local);
  table.drop_old_snapshots(in_use);
  EXPECT_TRUE(table.keeps_old_snapshot());
  EXPECT_EQ(times_routed(*in_use, remote_of(1), local), 1);
  table.drop_old_snapshots(nullptr);
  EXPECT_FALSE(table.keeps_old_snapshot());
  EXPECT_EQ(local.use_count(), 1);
}

}  // namespace
}  // namespace gannet::engine
