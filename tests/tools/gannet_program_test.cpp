// The commands of `gannet`, as processes, against each other and against Cyclone DDS.
#include <sys/resource.h>

#include <algorithm>
#include <csignal>
#include <filesystem>
#include <map>

#include "tests/support/isolation.hpp"
#include "tests/tools/fixtures.hpp"

#define GANNET_REQUIRE_CYCLONE()                            \
  if (!network_is_isolated() || !program_exists("ddsperf")) \
  GTEST_SKIP() << "it needs ddsperf, and a network namespace to keep it in"

namespace gannet::testing {
namespace {

using Words = std::vector<std::string>;

class Gannet : public ::testing::Test {
 protected:
  Gannet() {
    scratch.write("v1.idl", "struct Pose { @key long id; double x; string name; };");
    scratch.write("v2.idl", "struct Pose { @key long id; double x; string name; short extra; };");
    // Where there are no namespaces, the domain keeps this apart from other tests.
    if (!network_is_isolated()) options.environment = {"ROS_DOMAIN_ID=82"};
  }

  Process start(std::string_view line, const Words& more = {}) {
    return Process(command(GANNET_PROGRAM, line, more), options);
  }

  Completed finish(std::string_view line, const Words& more = {}, std::string_view input = {}) {
    return run(command(GANNET_PROGRAM, line, more), options, input);
  }

  // A writer that has written, and stays.
  Process hold(const std::string& flags, const Words& samples) {
    Process writer = start("pub --json --stay --readers 0 --wait 0 " + flags, samples);
    EXPECT_TRUE(writer.wait_for_line("published")) << writer.errors();
    return writer;
  }

  // Repeats a look at the domain until discovery has got as far as `sign`.
  Completed look(const std::string& line, std::string_view sign) {
    Completed seen;
    for (int attempt = 0; attempt < 60 && !contains(seen.output, sign); ++attempt) {
      seen = finish(line + (attempt == 0 ? " --wait 0.2" : " --wait 1"));
    }
    return seen;
  }

  Process start_keeper() {
    Process keeper = start("keep --store kept.db");
    EXPECT_TRUE(keeper.wait_for_line("ready")) << keeper.errors();
    return keeper;
  }

  // Its own writer exists from its first sample on.
  bool keeper_has_stored() {
    return contains(look("ls --json", "gannet.keep").output, "gannet.keep");
  }

  static Words data_of(const std::string& output) {
    Words samples = lines_of(output);
    for (std::string& line : samples) line = json_at(line, "/data");
    return samples;
  }

  static std::string pose(int id, int x) {
    return R"({"id":)" + std::to_string(id) + R"(,"name":"","x":)" + std::to_string(x) + ".5}";
  }

  const Scratch scratch;
  ProcessOptions options{.directory = scratch.path("")};
};

TEST_F(Gannet, EachCommandHasExamplesAndNamesABadFlag) {
  for (const std::string name : {"ls", "spy", "pub", "doctor", "keep"}) {
    EXPECT_TRUE(contains(finish(name + " --help").output, "Examples:\n  gannet " + name));
    const Completed refused = finish(name + " t --domain 999");
    EXPECT_EQ(refused.status, 2);
    EXPECT_TRUE(contains(refused.errors, "--domain"));
  }
}

TEST_F(Gannet, LsShowsProcessesTypesQosAndRosNames) {
  const Process writer =
      hold("--idl v1.idl --durability transient-local --partition \x1b[2J rt/pose", {"{}"});
  const std::string listing = look("ls --json", "struct Pose").output;
  EXPECT_EQ(json_at(listing, "/participants/0/process"), R"("gannet")");
  EXPECT_EQ(json_at(listing, "/participants/0/process_id"),
            '"' + std::to_string(writer.id()) + '"');
  EXPECT_EQ(json_at(listing, "/topics/0/ros_name"), R"("/pose")");
  EXPECT_EQ(json_at(listing, "/topics/0/writers/0/qos/durability"), R"("transient-local")");
  EXPECT_EQ(json_at(listing, "/topics/0/writers/0/qos/partition"), R"(["\u001b[2J"])");

  const std::string text = look("ls /pose", "struct Pose").output;
  EXPECT_TRUE(contains(text, "rt/pose (ROS 2: /pose)"));
  EXPECT_TRUE(contains(text, "double x;"));
  EXPECT_FALSE(contains(text, "\x1b"));
}

TEST_F(Gannet, LsWatchesUntilInterrupted) {
  Process watcher = start("ls --watch --json --wait 0");
  Process writer = hold("--idl v1.idl pose", {"{}"});
  ASSERT_TRUE(watcher.wait_for_line("struct Pose"));
  writer.signal(SIGINT);
  EXPECT_EQ(writer.wait(), 0);
  EXPECT_TRUE(watcher.wait_for_line(R"("topics":[])"));
  watcher.signal(SIGINT);
  EXPECT_EQ(watcher.wait(), 0);
}

TEST_F(Gannet, SpyPrintsEachVersionOfATypeOnceAndFilters) {
  const Process old_writer =
      hold("--idl v1.idl --durability transient-local pose", {pose(1, 0), pose(2, 7), pose(1, 8)});
  const Process new_writer = hold("--idl v2.idl --durability transient-local pose",
                                  {R"({"id":3,"x":9.5,"name":"\u001b\u009b","extra":4})"});
  const Completed spied = finish("spy pose --json --count 3 --filter", {"x > 1"});
  ASSERT_EQ(spied.status, 0) << spied.errors;
  Words samples = data_of(spied.output);
  EXPECT_EQ(std::erase(samples, "{\"extra\":4,\"id\":3,\"name\":\"\\u001b\xc2\x9b\",\"x\":9.5}"),
            1U);
  EXPECT_EQ(samples, (Words{pose(2, 7), pose(1, 8)}));
  EXPECT_TRUE(contains(spied.output, R"("\u001b\u009b")"));

  const Completed refused = finish("spy pose --filter", {"y > 1"});
  EXPECT_EQ(refused.status, 2);
  EXPECT_TRUE(contains(refused.errors, "--filter: column 1"));
}

TEST_F(Gannet, ARecordingReplaysWithItsTypeTimingAndDisposes) {
  Process recorder = start("spy pose --json -n 3");
  const std::string dispose =
      R"({"topic":"pose","info":{"valid":false,"instance_state":"disposed"},"data":{"id":1}})";
  const Completed first = finish("pub pose --idl v1.idl --wait 0 --rate 10", {},
                                 pose(1, 1) + '\n' + pose(2, 2) + '\n' + dispose + pose(2, 3));
  ASSERT_EQ(first.status, 0) << first.errors;
  ASSERT_EQ(recorder.wait(), 0) << recorder.errors();
  ASSERT_EQ(lines_of(recorder.output()).size(), 4U) << recorder.output();

  Process listener = start("spy copy --json -n 3");
  const auto before = std::chrono::steady_clock::now();
  const Completed second = finish("pub copy --timing --wait 0", {}, recorder.output());
  const std::chrono::duration<double, std::nano> taken = std::chrono::steady_clock::now() - before;
  ASSERT_EQ(second.status, 0) << second.errors;
  ASSERT_EQ(listener.wait(), 0) << listener.errors();
  const auto sorted = [](Words words) { return std::ranges::sort(words), words; };
  EXPECT_EQ(sorted(data_of(listener.output())),
            sorted({pose(1, 1), pose(2, 2), R"({"id":1})", pose(2, 3)}));
  const Words lines = lines_of(recorder.output());
  EXPECT_GE(taken.count(), number_at(lines.back(), "/info/source_timestamp") -
                               number_at(lines.front(), "/info/source_timestamp"));
}

TEST_F(Gannet, PubLosesNothingOfALongInput) {
  std::string input;
  for (int x = 0; x < 1500; ++x) input += pose(1, x) + '\n';
  Process spy = start("spy pose -n 1500");
  EXPECT_EQ(finish("pub pose --idl v1.idl --wait 0", {}, input).status, 0);
  ASSERT_EQ(spy.wait(), 0);
  EXPECT_TRUE(contains(lines_of(spy.output()).back(), "1499.5"));
}

TEST_F(Gannet, PubNamesTheLineAndMemberOfAWrongValue) {
  const Completed wrong = finish("pub pose --idl v1.idl --readers 0 --wait 0", {},
                                 pose(1, 1) + "\n\n{\"id\": 1,\n \"x\": \"far\"}\n");
  EXPECT_EQ(wrong.status, 1);
  EXPECT_TRUE(contains(wrong.errors, "<stdin>:4: member 'x'"));
  const Completed untyped = finish("pub pose {} --timeout 0");
  EXPECT_EQ(untyped.status, 1);
  EXPECT_TRUE(contains(untyped.errors, "--idl FILE"));
  EXPECT_TRUE(contains(finish("pub pose").errors, "standard input had no samples"));
}

TEST_F(Gannet, ACommandThatStaysEndsWhenItsPipeCloses) {
  const Process writer = hold("--idl v1.idl --durability transient-local pose", {pose(1, 1)});
  const std::pair<std::string, const char*> cases[] = {
      {"spy pose", "1.5"},
      {"ls --watch --json --wait 0", "topics"},
      {"keep --store kept.db", "ready"},
      {"pub other {} --idl v1.idl --readers 0 --wait 0 --stay --json", "published"}};
  std::vector<Process> pipelines;
  pipelines.reserve(std::size(cases));
  for (const auto& [line, sign] : cases) {
    pipelines.emplace_back(
        Words{"bash", "-o", "pipefail", "-c", "\"$0\" " + line + " | head -n 1", GANNET_PROGRAM},
        options);
  }
  for (std::size_t i = 0; i < pipelines.size(); ++i) {
    EXPECT_EQ(pipelines[i].wait(), 0) << cases[i].first;
    EXPECT_TRUE(contains(pipelines[i].output(), cases[i].second));
  }
}

TEST_F(Gannet, DoctorPointsAtANearMiss) {
  const Process writer = hold("--idl v1.idl Robot_Pose", {"{}"});
  const Completed found = look("doctor robot/pose", "Robot_Pose");
  EXPECT_EQ(found.status, 1);
  EXPECT_TRUE(contains(found.output, "'Robot_Pose' has some, and nearly the same name"));
  EXPECT_TRUE(contains(found.output, "io_uring"));
  EXPECT_EQ(look("doctor Robot_Pose", "there is no reader").status, 0);
}

TEST_F(Gannet, ColourIsOnlyForATerminalThatWantsIt) {
  const Words doctor = command(GANNET_PROGRAM, "doctor --wait 0");
  const auto coloured = [&](const Words& words, const char* wish) {
    ProcessOptions with_wish = options;
    with_wish.environment.emplace_back(wish);
    const std::string output = run(words, with_wish).output;
    EXPECT_TRUE(contains(output, "io_uring"));
    return output.find('\x1b') != std::string::npos;
  };
  EXPECT_TRUE(coloured(on_terminal(doctor), "NO_COLOR"));
  EXPECT_FALSE(coloured(on_terminal(doctor), "NO_COLOR=1"));
  EXPECT_FALSE(coloured(doctor, "NO_COLOR"));
}

TEST_F(Gannet, KeepServesWhatItAcknowledgedAfterBeingKilled) {
  Process keeper = start_keeper();
  const Words samples{pose(1, 1), pose(1, 2), pose(2, 3), pose(1, 4)};
  for (const std::string kind : {"transient", "persistent"}) {
    const Completed published = finish(
        ("pub --idl v1.idl --wait 0 --depth 2 --durability " + kind + ' ').append(kind), samples);
    ASSERT_EQ(published.status, 0) << published.errors;
  }
  keeper.kill();
  keeper = start_keeper();
  EXPECT_TRUE(contains(keeper.output(), "restored 3 sample(s) of 'persistent'"));
  EXPECT_FALSE(contains(keeper.output(), "'transient'"));
  EXPECT_EQ(data_of(finish("spy persistent --json -n 3").output),
            Words(samples.begin() + 1, samples.end()));
  keeper.signal(SIGINT);
  EXPECT_EQ(keeper.wait(), 0) << keeper.errors();
}

// In that store a pose's second version has the newest value of 1, and its first those of 2 and 3.
TEST_F(Gannet, KeepServesTheNewestOfEachVersionFromAStoreOfFormat1) {
  std::filesystem::copy_file(FORMAT_1_STORE, scratch.path("kept.db"));
  const Process keeper = start_keeper();
  for (const std::string version : {"v1", "v2"}) {
    std::map<double, double> last;
    for (const std::string& sample :
         data_of(finish("spy pose --json -n 4 --idl " + version + ".idl").output)) {
      last[number_at(sample, "/id")] = number_at(sample, "/x");
    }
    EXPECT_EQ(last, (std::map<double, double>{{1, 3.5}, {2, 2.5}, {3, 5.5}})) << version;
  }
  EXPECT_EQ(data_of(finish("spy count --json -n 3").output),
            (Words{R"({"value":2})", R"({"value":3})", R"({"value":4})"}));
}

TEST_F(Gannet, NoReaderSeesAKeptSampleTwice) {
  const Process keeper = start_keeper();
  Process early = start("spy pose --json -n 3");
  const std::string flags = "pub pose --idl v1.idl --wait 0 --durability transient ";
  ASSERT_EQ(finish(flags + "--readers 2", {pose(1, 1), pose(2, 2)}).status, 0);
  // The service's copies are out once a late reader has them.
  EXPECT_EQ(data_of(finish("spy pose --json -n 2").output), (Words{pose(1, 1), pose(2, 2)}));
  ASSERT_EQ(finish(flags, {pose(3, 3)}).status, 0);
  ASSERT_EQ(early.wait(), 0);
  Words seen = data_of(early.output());
  std::erase_if(seen, [](const std::string& sample) { return !contains(sample, "name"); });
  EXPECT_EQ(seen, (Words{pose(1, 1), pose(2, 2), pose(3, 3)}));
}

TEST_F(Gannet, KeepDoesNotAcknowledgeWhatAFullDiskRefuses) {
  Process keeper = start_keeper();
  Process writer = start("pub pose --idl v1.idl --wait 0 --durability persistent --timeout 60");
  writer.write(pose(1, 1) + '\n');
  ASSERT_TRUE(keeper.wait_for_line("keeping"));
  ASSERT_TRUE(keeper_has_stored());

  rlimit limit{};
  prlimit(keeper.id(), RLIMIT_FSIZE, nullptr, &limit);
  const rlimit full{0, limit.rlim_max};
  ASSERT_EQ(prlimit(keeper.id(), RLIMIT_FSIZE, &full, nullptr), 0);
  writer.write(pose(2, 2));
  writer.close_input();
  EXPECT_FALSE(writer.wait(std::chrono::milliseconds(300))) << "it was acknowledged";
  prlimit(keeper.id(), RLIMIT_FSIZE, &limit, nullptr);
  EXPECT_EQ(writer.wait(), 0) << writer.errors();
  keeper.kill();
  EXPECT_TRUE(contains(start_keeper().output(), "restored 2 sample(s)"));
}

TEST_F(Gannet, KeepRefusesADamagedFile) {
  const std::string content(5000, 'x');
  scratch.write("kept.db", content);
  const Completed refused = finish("keep --store kept.db");
  EXPECT_EQ(refused.status, 1);
  EXPECT_TRUE(contains(refused.errors, "kept.db: it is damaged"));
  EXPECT_EQ(scratch.read("kept.db"), content);
}

TEST_F(Gannet, ListsAndDecodesDdsperfWithNoIdl) {
  GANNET_REQUIRE_CYCLONE();
  const Process cyclone({"ddsperf", "pub", "50Hz", "size", "15"});
  const Completed spied = finish("spy DDSPerfRDataKS --json --count 2");
  ASSERT_EQ(spied.status, 0) << spied.errors;
  const Words lines = lines_of(spied.output);
  EXPECT_EQ(json_at(lines.at(0), "/topic"), R"("DDSPerfRDataKS")");
  EXPECT_EQ(number_at(lines.at(1), "/data/seq"), number_at(lines.at(0), "/data/seq") + 1);
  EXPECT_EQ(number_at(lines.at(1), "/data/keyval"), 0);

  const std::string statistics =
      lines_of(finish("spy DDSPerfRDataKS --stats --json -n 5").output).back();
  EXPECT_EQ(number_at(statistics, "/samples"), 5);
  EXPECT_GT(number_at(statistics, "/bytes_per_second"),
            number_at(statistics, "/samples_per_second"));

  const std::string listing = look("ls DDSPerfRDataKS", "struct KeyedSeq").output;
  EXPECT_TRUE(contains(listing, "writer ddsperf[" + std::to_string(cyclone.id()) + "] on "));
  EXPECT_TRUE(contains(listing, "(Cyclone DDS)"));
}

#ifdef CYCLONE_PEER
TEST_F(Gannet, DoctorExplainsAndPubFeedsACycloneReader) {
  GANNET_REQUIRE_CYCLONE();
  Process cyclone({CYCLONE_PEER});
  cyclone.write(
      "reader r topic=t type=Named partition=lab durable=1\n"
      "writer w topic=t type=Named partition=lab reliable=0\n");
  const Completed found = look("doctor t --json", "RELIABILITY");
  EXPECT_EQ(found.status, 1);
  EXPECT_TRUE(
      contains(json_at(found.output, "/findings/1/cause"),
               "DURABILITY: the writer offers VOLATILE, the reader requests TRANSIENT_LOCAL"));

  const Completed published = finish("pub t", {R"({"name":"kite","value":42})"});
  EXPECT_EQ(published.status, 0) << published.errors;
  EXPECT_EQ(cyclone.wait_for_line("r sample"), "r sample 'kite' 42");
}

TEST_F(Gannet, KeepCarriesASampleFromOneCycloneProgramToTheNext) {
  GANNET_REQUIRE_CYCLONE();
  Process keeper = start_keeper();
  Process writer({CYCLONE_PEER});
  writer.write("writer w topic=t type=Named durable=3 depth=1\n");
  ASSERT_TRUE(writer.wait_for_line("w matched 1"));
  writer.write("write w 5\n");
  const std::string fields = writer.wait_for_line("w wrote").value().substr(7);
  ASSERT_TRUE(keeper_has_stored());
  writer.close_input();
  ASSERT_EQ(writer.wait(), 0);
  keeper.kill();

  keeper = start_keeper();
  Process reader({CYCLONE_PEER});
  // Cyclone 0.10 asks for history only as TRANSIENT_LOCAL.
  reader.write("reader r topic=t type=Named durable=1\n");
  EXPECT_EQ(reader.wait_for_line("r sample"), "r sample" + fields);
}

TEST_F(Gannet, KeepGivesALateCycloneReaderTheNewestValueLast) {
  GANNET_REQUIRE_CYCLONE();
  const Process keeper = start_keeper();
  // Each depth makes another kind of writer.
  for (const auto& [depth, value] : {std::pair{"1", "1"}, {"2", "2"}, {"1", "3"}}) {
    const Completed published =
        finish("pub t --wait 0 --durability persistent --type interop::Named --idl " PEER_IDL,
               {"--depth", depth, std::string(R"({"name":"kite","value":)") + value + '}'});
    ASSERT_EQ(published.status, 0) << published.errors;
  }
  Process reader({CYCLONE_PEER});
  reader.write("reader r topic=t type=Named durable=1\n");
  EXPECT_EQ(reader.wait_for_line("r sample"), "r sample 'kite' 2");
  EXPECT_EQ(reader.wait_for_line("r sample"), "r sample 'kite' 3");
}

TEST_F(Gannet, AnotherVendorsReaderCountsAsAServiceIfItIsDurable) {
  GANNET_REQUIRE_CYCLONE();
  Process cyclone({CYCLONE_PEER});
  cyclone.write(
      "reader r topic=lasting type=Named durable=3\nreader v topic=fleeting type=Named\n");
  options.environment = {"GANNET_LINGER=10ms"};
  const Words sample{R"({"name":"kite","value":42})"};
  const Completed kept = finish("pub lasting --durability persistent", sample);
  EXPECT_EQ(kept.status, 0) << kept.errors;
  const Completed refused = finish("pub fleeting --durability persistent --timeout 1", sample);
  EXPECT_EQ(refused.status, 1);
  EXPECT_TRUE(contains(refused.errors, "need `gannet keep`"));
}

TEST_F(Gannet, SpyAsksForIdlWhereAPeerOffersNoType) {
  GANNET_REQUIRE_CYCLONE();
#ifdef FASTDDS_OFFERS_TYPES
  GTEST_SKIP() << "this version of Fast DDS offers its types";
#endif
  Process fast_dds({FASTDDS_PEER});
  fast_dds.write("writer w topic=t type=Named durable=1\nwrite w 5\n");
  const Completed refused = finish("spy t");
  EXPECT_EQ(refused.status, 1);
  EXPECT_TRUE(contains(refused.errors, "'interop::Named'; give it with --idl FILE"));
  const Completed spied = finish("spy t -n 1 --idl " PEER_IDL);
  EXPECT_EQ(spied.status, 0) << spied.errors;
  EXPECT_TRUE(contains(spied.output, R"("name":")"));
}
#endif

}  // namespace
}  // namespace gannet::testing
