#include <algorithm>
#include <filesystem>

#include "tests/tools/fixtures.hpp"
#include "tools/common/text.hpp"
#include "tools/gannet/describe.hpp"
#include "tools/gannet/diagnosis.hpp"
#include "tools/gannet/json.hpp"
#include "tools/gannet/recording.hpp"
#include "tools/gannet/traffic.hpp"
#include "tools/gannet/type_files.hpp"

namespace gannet::tools {
namespace {

using namespace std::chrono_literals;
using testing::contains;

TEST(Text, NothingFromTheNetworkSteersATerminalOrBreaksJson) {
  const std::string hostile = "é\x1b[2J\xc2\x9b\xff\"\\\n\xe2\x80\xae\xed\xa0\x80";
  EXPECT_EQ(printable(hostile), R"(é\u001b[2J\u009b\ufffd"\\u000a\u202e\ufffd\ufffd\ufffd)");
  EXPECT_EQ(json_text(hostile), R"("é\u001b[2J\u009b�\"\\\n\u202e���")");
}

TEST(Names, RosAndPartitions) {
  EXPECT_EQ(ros_topic_name("rt/a/b"), "/a/b");
  EXPECT_EQ(ros_topic_name("rq/addRequest"), "/add");
  EXPECT_EQ(ros_topic_name("rq/add"), "");
  EXPECT_EQ(ros_type_name("std_msgs::msg::dds_::String_"), "std_msgs/msg/String");
  EXPECT_EQ(ros_type_name("a::dds_::B_"), "");
  EXPECT_EQ(plain_partition("a*/?[x-z]["), "a/_x[");
}

std::string split_in_steps(std::string_view bytes, std::size_t step) {
  const auto read = [&] {
    const std::string part(bytes.substr(0, step));
    bytes.remove_prefix(part.size());
    return part;
  };
  EntryReader reader(read, "in");
  std::string found;
  try {
    while (const auto entry = reader.next())
      found += std::to_string(entry->line) + entry->data + '|';
  } catch (const std::runtime_error& error) {
    found += std::string(error.what()).substr(0, 18);
  }
  std::erase(found, '\r');
  return found;
}

Entry entry_of(std::string text) {
  return EntryReader([&] { return std::exchange(text, {}); }, "in").next().value_or(Entry{});
}

TEST(EntryReader, FindsTheSameEntriesHoweverTheyWereSavedOrCut) {
  const std::string plain = "[{\"a\":\"}\\\"\"},\n\n{\"b\":\n{}} ]\nwrong\n{\"c\":";
  std::string windows = "\xef\xbb\xbf";
  std::string wide = "\xff\xfe";
  std::string wide_unmarked;
  for (const char character : plain) {
    windows += character == '\n' ? std::string("\r\n") : std::string(1, character);
    wide += {character, '\0'};
    wide_unmarked += {'\0', character};
  }
  for (const std::string& bytes : {plain, windows, wide, wide_unmarked}) {
    for (const std::size_t step : {1, 2, 1000}) {
      EXPECT_EQ(split_in_steps(bytes, step), "1{\"a\":\"}\\\"\"}|3{\"b\":\n{}}|in:5: syntax error");
    }
  }
}

TEST(Recording, TellsALineOfSpyFromABareSample) {
  const Entry bare = entry_of(R"({"topic":"t","data":{"x":1}})");
  EXPECT_EQ(bare.data, R"({"topic":"t","data":{"x":1}})");
  const Entry line = entry_of(R"({"topic":"t", "info":{"source_timestamp":1.5e9, "valid":false,
      "instance_state":"disposed"}, "data": {"x":0.10000000000000000001}})");
  EXPECT_EQ(line.data, R"({"x":0.10000000000000000001})");
  EXPECT_EQ(line.line, 2U);
  EXPECT_EQ(line.time, 1500ms);
  EXPECT_EQ(line.kind, core::ChangeKind::disposed);
  EXPECT_THROW(entry_of(R"({"topic":"t","info":{"valid":1},"data":{}})"), std::runtime_error);
}

TEST(Traffic, EachSequenceNumberIsNewOnce) {
  SeenSequences seen;
  for (const int number : {10, 12, 1, 11, 2, 9}) EXPECT_TRUE(seen.insert(number)) << number;
  for (const int number : {1, 2, 9, 10, 11, 12}) EXPECT_FALSE(seen.insert(number)) << number;
  for (std::size_t gap = 0; gap < SeenSequences::max_gaps; ++gap) seen.insert(20 + 2 * gap);
  EXPECT_FALSE(seen.insert(5));
  EXPECT_TRUE(seen.insert(21));
}

TEST(Traffic, JitterIgnoresAClockOffset) {
  Jitter jitter;
  for (int i = 0; i < 400; ++i) jitter.add(i * 1s, 1000h + i * 1s + (i % 2) * 3ms);
  EXPECT_NEAR(jitter.seconds(), 0.003, 1e-6);
}

KnownEndpoint endpoint(bool writes, const std::string& topic,
                       const std::string& members = "long x;") {
  KnownEndpoint made{
      {.guid = {{}, core::EntityId{writes ? 3U : 4U}}, .topic = topic, .type_name = "T"},
      from_idl("@final struct T {" + members + "};", "T", "test").share()};
  made.record.qos.representations = {xtypes::Representation::xcdr2};
  return made;
}

TEST(Diagnosis, GivesEveryCauseOfAPair) {
  Survey survey{{}, {endpoint(true, "t"), endpoint(false, "t", "string x;")}};
  survey.endpoints[1].record.qos.partitions = {"lab"};
  survey.endpoints[1].record.qos.reliability = core::Reliability::reliable;
  const std::vector<Finding> findings = diagnose_topics(survey, "");
  ASSERT_EQ(findings.size(), 3U);
  EXPECT_TRUE(contains(findings[0].cause, "'lab'"));
  EXPECT_TRUE(contains(findings[1].cause, "offers BEST_EFFORT, the reader requests RELIABLE"));
  EXPECT_TRUE(contains(findings[1].remedy, "make the writer RELIABLE"));
  EXPECT_TRUE(contains(findings[2].cause, "'x'"));
  for (const Finding& finding : findings) EXPECT_EQ(finding.verdict, Verdict::problem);
}

TEST(Diagnosis, PartitionsThatSeparateWorkingPairsAreNoProblem) {
  Survey survey{
      {}, {endpoint(true, "t"), endpoint(false, "t"), endpoint(true, "t"), endpoint(false, "t")}};
  survey.endpoints[2].record.qos.partitions = survey.endpoints[3].record.qos.partitions = {"b"};
  const std::vector<Finding> findings = diagnose_topics(survey, "t");
  EXPECT_EQ(std::ranges::count(findings, Verdict::problem, &Finding::verdict), 0);
  EXPECT_EQ(findings.back().subject, "2 of 4 writer-reader pairs match");
}

TEST(Diagnosis, FindsANearMissOfAName) {
  for (const char* slip : {"Chatter", "/chatter", "rt/chatter", "chater", "chattre"}) {
    const Survey survey{{}, {endpoint(false, "chatter"), endpoint(true, slip)}};
    const Finding finding = diagnose_topics(survey, "chatter").at(0);
    EXPECT_EQ(finding.verdict, Verdict::problem);
    EXPECT_TRUE(contains(finding.cause, slip));
  }
  EXPECT_FALSE(nearly_same_name("pose", "scan"));
  EXPECT_FALSE(nearly_same_name("tf", "tx"));
}

TEST(Diagnosis, WarnsOfTheHost) {
  const testing::Scratch scratch;
  const std::string folder = "sys/devices/system/cpu/cpu0/cpufreq";
  std::filesystem::create_directories(scratch.path(folder));
  scratch.write(folder + "/scaling_governor", "powersave\n");
  const std::vector<Finding> findings = diagnose_host({.interfaces = {"lo"}}, scratch.path(""));
  EXPECT_EQ(findings.front().subject, "multicast works on lo");
  EXPECT_EQ(findings.back().subject, "the CPU governor is powersave");
  EXPECT_EQ(findings.back().verdict, Verdict::warning);
  EXPECT_EQ(diagnose_host({.multicast = false}).front().verdict, Verdict::warning);
}

}  // namespace
}  // namespace gannet::tools
