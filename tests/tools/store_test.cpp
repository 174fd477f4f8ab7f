#include "tools/gannet/store.hpp"

#include <sys/resource.h>

#include <csignal>

#include "tests/tools/fixtures.hpp"

namespace gannet::tools {
namespace {

using namespace std::chrono_literals;
using Outcome = Store::Outcome;
using Sequences = std::vector<core::SequenceNumber>;

constexpr core::Timestamp noon{1000h};

Stream add_stream(Store& store, const core::DurabilityService& service = {},
                  core::Duration lifespan = core::forever) {
  core::EndpointRecord writer{{{7}, core::EntityId{0x102}}, {}, "'); DROP TABLE changes; --", "T"};
  writer.qos.durability = core::Durability::persistent;
  writer.qos.durability_service = service;
  writer.qos.lifespan = lifespan;
  return store.stream_of(writer, "struct T {};", "T");
}

KeptChange change(core::SequenceNumber sequence, char key,
                  core::ChangeKind kind = core::ChangeKind::alive, std::size_t size = 4) {
  return {
      {{7}, core::EntityId{0x102}},
      sequence,
      noon,
      kind,
      {std::byte(key)},
      {std::byte(key)},
      {xtypes::Encapsulation::cdr2_big, std::vector(size, std::byte{9}), xtypes::Dialect::cyclone}};
}

Sequences held(Store& store, const Stream& stream) {
  Sequences sequences;
  store.for_each(stream, [&](KeptChange&& kept) { sequences.push_back(kept.sequence); });
  return sequences;
}

TEST(Store, KeepsTheLastOfEachInstanceAcrossARestart) {
  const testing::Scratch scratch;
  {
    Store store(scratch.path("db"));
    const Stream stream = add_stream(store, {.history = {.depth = 2}});
    core::SequenceNumber sequence = 0;
    for (const char key : {'a', 'b', 'a', 'a', 'a'})
      store.append(stream, change(++sequence, key), noon);
    EXPECT_THROW(Store(scratch.path("db")), StoreError) << "a second service on the same file";
  }
  Store store(scratch.path("db"));
  const Stream stream = add_stream(store, {.history = {.depth = 2}});
  EXPECT_EQ(store.streams().size(), 1U);
  EXPECT_EQ(store.append(stream, change(3, 'a'), noon), Outcome::had_already);
  std::vector<KeptChange> changes;
  store.for_each(stream, [&](KeptChange&& kept) { changes.push_back(std::move(kept)); });
  EXPECT_EQ(changes, (std::vector{change(2, 'b'), change(4, 'a'), change(5, 'a')}));
  EXPECT_EQ(store.key_of_hash(stream, {std::byte{'b'}}), xtypes::Key{std::byte{'b'}});
}

TEST(Store, RefusesWhatExceedsALimit) {
  const core::History all{core::HistoryKind::keep_all};
  const std::pair<core::DurabilityService, Sequences> cases[] = {
      {{.history = all}, {1, 2, 3, 4}},
      {{.history = all, .limits = {.max_samples = 2}}, {1, 2}},
      {{.history = all, .limits = {.max_instances = 2}}, {1, 2, 4}},
      {{.history = all, .limits = {.max_samples_per_instance = 1}}, {1, 2, 3}},
      {{.limits = {.max_samples = 2}}, {2, 4}}};
  for (const auto& [service, expected] : cases) {
    Store store("");
    const Stream stream = add_stream(store, service);
    core::SequenceNumber sequence = 0;
    for (const char key : {'a', 'b', 'c', 'a'}) store.append(stream, change(++sequence, key), noon);
    EXPECT_EQ(held(store, stream), expected);
  }
}

TEST(Store, CleansUpDisposedInstancesAndExpiredSamples) {
  Store store("");
  const Stream stream = add_stream(store, {.cleanup_delay = 5s}, 1h);
  using enum core::ChangeKind;
  for (const KeptChange& next :
       {change(1, 'a'), change(2, 'b'), change(3, 'c'), change(4, 'a', disposed),
        change(5, 'b', disposed), change(6, 'b', unregistered), change(7, 'c', disposed),
        change(8, 'c'), change(9, 'c', unregistered)}) {
    store.append(stream, next, noon);
  }
  EXPECT_TRUE(store.clean(stream, false, noon + 4s).empty());
  EXPECT_EQ(store.clean(stream, true, noon + 5s).size(), 1U);
  EXPECT_EQ(held(store, stream), (Sequences{1, 4, 8}));
  store.clean(stream, false, noon + 5s);
  EXPECT_EQ(held(store, stream), Sequences{8});
  store.clean(stream, false, noon + 1h);
  EXPECT_EQ(held(store, stream), Sequences{});
}

TEST(Store, LeavesAFileThatItRefusesAsItIs) {
  const testing::Scratch scratch;
  for (const char* name : {"good", "later"}) {
    Store store(scratch.path(name));
    store.append(add_stream(store), change(1, 'a', core::ChangeKind::alive, 20'000), noon);
  }
  for (const auto& [name, sql] :
       {std::pair{"later", "PRAGMA user_version = 2"}, {"other", "CREATE TABLE t (x)"}}) {
    Database database(scratch.path(name));
    database.trust();
    database.script(sql);
  }
  const std::string good = scratch.read("good");
  scratch.write("text", "Not a database, though long enough to hold the header of one.\n");
  scratch.write("cut", good.substr(0, good.size() / 2));
  scratch.write("torn", std::string(good).replace(8192, 4096, 4096, '\xff'));
  for (const auto& [name, cause] : {std::pair{"later", "format 2"},
                                    {"other", "another program's"},
                                    {"text", "damaged"},
                                    {"cut", "damaged"},
                                    {"torn", "damaged"}}) {
    const std::string before = scratch.read(name);
    try {
      const Store store(scratch.path(name));
      ADD_FAILURE() << name << " was accepted";
    } catch (const StoreError& error) {
      EXPECT_TRUE(testing::contains(error.what(), scratch.path(name) + ": "));
      EXPECT_TRUE(testing::contains(error.what(), cause));
    }
    EXPECT_TRUE(scratch.read(name) == before) << name;
  }
}

TEST(Store, AFullDiskLosesNothingAndPasses) {
  const testing::Scratch scratch;
  Store store(scratch.path("db"));
  const Stream stream = add_stream(store);
  store.append(stream, change(1, 'a'), noon);
  const KeptChange large = change(2, 'a', core::ChangeKind::alive, 1 << 20);

  rlimit usual{};
  getrlimit(RLIMIT_FSIZE, &usual);
  const rlimit full{200'000, usual.rlim_max};
  const auto handler = std::signal(SIGXFSZ, SIG_IGN);
  setrlimit(RLIMIT_FSIZE, &full);
  EXPECT_THROW(store.append(stream, large, noon), StoreError);
  setrlimit(RLIMIT_FSIZE, &usual);
  std::signal(SIGXFSZ, handler);

  EXPECT_EQ(held(store, stream), Sequences{1});
  EXPECT_EQ(store.append(stream, large, noon), Outcome::stored);
  EXPECT_EQ(held(store, stream), Sequences{2});
}

}  // namespace
}  // namespace gannet::tools
