#include "tools/gannet/store.hpp"

#include <sys/resource.h>

#include <csignal>
#include <filesystem>
#include <random>

#include "tests/tools/fixtures.hpp"
#include "tools/gannet/type_files.hpp"
#include "xtypes/representation/data_text.hpp"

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
      {xtypes::Encapsulation::cdr2_big, std::vector(size, std::byte{9}), xtypes::Dialect::cyclone},
      noon};
}

Sequences held(Store& store, const Stream& stream) {
  Sequences sequences;
  store.for_each(stream, [&](KeptChange&& kept) { sequences.push_back(kept.sequence); });
  return sequences;
}

std::vector<xtypes::Key> clean(Store& store, const Stream& stream, bool has_writers,
                               core::Timestamp now) {
  return store.clean(stream, has_writers, now, [](const KeptChange&) { return false; });
}

// The release that introduced format 1 wrote the file, from `gannet pub`. Never write it anew.
TEST(Store, OpensFormat1Whole) {
  const testing::Scratch scratch;
  std::filesystem::copy_file(FORMAT_1_STORE, scratch.path("db"));
  Store store(scratch.path("db"));
  std::vector<std::string> found;
  for (const Stream& stream : store.streams()) {
    const core::Qos& qos = stream.writer.qos;
    EXPECT_EQ(qos.durability, core::Durability::persistent);
    found.push_back(stream.writer.topic + " depth " +
                    std::to_string(qos.durability_service.history.depth));
    for (const std::string& name : qos.partitions) found.back() += " in " + name;
    const xtypes::DynamicType type = from_idl(stream.idl, stream.idl_name, "the store");
    store.for_each(stream, [&](KeptChange&& kept) {
      std::string text = "disposed";
      if (kept.kind == core::ChangeKind::alive) {
        xtypes::DynamicData data;
        EXPECT_TRUE(decode(type, kept.sample.payload(), data));
        text = testing::json_at(xtypes::to_json(data));
      } else {
        text += ' ' + std::to_string(static_cast<int>(kept.key.back()));
      }
      found.push_back(std::to_string(kept.sequence) + ' ' + text);
      EXPECT_EQ(store.append(stream, kept), Outcome::had_already);
    });
  }
  EXPECT_EQ(found, (std::vector<std::string>{
                       "pose depth 1",
                       R"(1 {"id":1,"name":"old","x":1.5})",
                       R"(2 {"id":2,"name":"old","x":2.5})",
                       R"(1 {"id":3,"name":"old","x":5.5})",
                       "pose depth 1",
                       R"(1 {"extra":7,"id":1,"name":"new","x":3.5})",
                       R"(2 {"extra":8,"id":3,"name":"new","x":4.5})",
                       "count depth 3 in lab",
                       R"(2 {"value":2})",
                       R"(3 {"value":3})",
                       R"(4 {"value":4})",
                       "marks depth 1",
                       R"(1 {"id":1,"name":"gone","x":6.5})",
                       R"(2 {"id":2,"name":"here","x":7.5})",
                       "3 disposed 1",
                   }));
}

TEST(Store, KeepsTheLastOfEachInstanceAcrossARestart) {
  const testing::Scratch scratch;
  {
    Store store(scratch.path("db"));
    const Stream stream = add_stream(store, {.history = {.depth = 2}});
    core::SequenceNumber sequence = 0;
    for (const char key : {'a', 'b', 'a', 'a', 'a'}) store.append(stream, change(++sequence, key));
    EXPECT_THROW(Store(scratch.path("db")), StoreError) << "a second service on the same file";
  }
  Store store(scratch.path("db"));
  const Stream stream = add_stream(store, {.history = {.depth = 2}});
  EXPECT_EQ(store.streams().size(), 1U);
  EXPECT_EQ(store.append(stream, change(3, 'a')), Outcome::had_already);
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
    for (const char key : {'a', 'b', 'c', 'a'}) store.append(stream, change(++sequence, key));
    EXPECT_EQ(held(store, stream), expected);
  }
}

TEST(Store, CountsAgainstItsLimitsWhatItHolds) {
  const testing::Scratch scratch;
  const core::DurabilityService service{.cleanup_delay = 3s,
                                        .history = {.depth = 2},
                                        .limits = {.max_samples = 5, .max_instances = 3}};
  std::optional<Store> store(std::in_place, scratch.path("db"));
  const Stream stream = add_stream(*store, service, 12s);
  std::mt19937 random(1);
  std::map<Outcome, int> outcomes;
  for (core::SequenceNumber sequence = 1; sequence <= 1000; ++sequence) {
    const core::Timestamp now = noon + sequence * 1s;
    if (random() % 50 == 0) store.emplace(scratch.path("db"));
    if (random() % 3 == 0) clean(*store, stream, random() % 2 == 0, now);
    KeptChange next = change(sequence, static_cast<char>(random() % 5),
                             static_cast<core::ChangeKind>(random() % 4 == 0 ? random() % 5 : 0));
    next.timestamp = next.stored = now;

    std::map<xtypes::Key, int> instances;
    int samples = 0;
    store->for_each(stream, [&](KeptChange&& kept) {
      const int count = kept.kind == core::ChangeKind::alive ? 1 : 0;
      instances[kept.key] += count;
      samples += count;
    });
    const bool admitted = instances.contains(next.key) || instances.size() < 3;
    const bool fits = admitted && (instances[next.key] == 2 || samples < 5);
    const Outcome outcome = store->append(stream, next);
    ASSERT_EQ(outcome == Outcome::stored, fits || next.kind != core::ChangeKind::alive) << sequence;
    ++outcomes[outcome];
  }
  EXPECT_GT(outcomes[Outcome::stored], 100);
  EXPECT_GT(outcomes[Outcome::over_limit], 100);
}

TEST(Store, CleansUpDisposedInstancesAndExpiredSamples) {
  Store store("");
  const Stream stream = add_stream(store, {.cleanup_delay = 5s}, 1h);
  using enum core::ChangeKind;
  for (const KeptChange& next :
       {change(1, 'a'), change(2, 'b'), change(3, 'c'), change(4, 'a', disposed),
        change(5, 'b', disposed), change(6, 'b', unregistered), change(7, 'c', disposed),
        change(8, 'c'), change(9, 'c', unregistered)}) {
    store.append(stream, next);
  }
  EXPECT_TRUE(clean(store, stream, false, noon + 4s).empty());
  EXPECT_EQ(clean(store, stream, true, noon + 5s).size(), 1U);
  EXPECT_EQ(held(store, stream), (Sequences{1, 4, 8}));
  clean(store, stream, false, noon + 5s);
  EXPECT_EQ(held(store, stream), Sequences{8});
  clean(store, stream, false, noon + 1h);
  EXPECT_EQ(held(store, stream), Sequences{});
}

TEST(Store, LeavesAFileThatItRefusesAsItIs) {
  const testing::Scratch scratch;
  for (const char* name : {"good", "later"}) {
    Store store(scratch.path(name));
    store.append(add_stream(store), change(1, 'a', core::ChangeKind::alive, 20'000));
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
  store.append(stream, change(1, 'a'));
  const KeptChange large = change(2, 'a', core::ChangeKind::alive, 1 << 20);

  rlimit usual{};
  getrlimit(RLIMIT_FSIZE, &usual);
  const rlimit full{200'000, usual.rlim_max};
  const auto handler = std::signal(SIGXFSZ, SIG_IGN);
  setrlimit(RLIMIT_FSIZE, &full);
  EXPECT_THROW(store.append(stream, large), StoreError);
  setrlimit(RLIMIT_FSIZE, &usual);
  std::signal(SIGXFSZ, handler);

  EXPECT_EQ(held(store, stream), Sequences{1});
  EXPECT_EQ(store.append(stream, large), Outcome::stored);
  EXPECT_EQ(held(store, stream), Sequences{2});
}

}  // namespace
}  // namespace gannet::tools
