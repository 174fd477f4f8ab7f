#include "core/discovery/builtin_topic.hpp"
#include "tests/core/discovery/domain.hpp"
#include "xtypes/idl/idl.hpp"

namespace gannet::core {
namespace {

std::shared_ptr<const xtypes::Type> type_of(const std::string& idl, const char* name = "Pose") {
  return xtypes::parse_idl(idl)->find(name);
}

class Types : public Domain {
 protected:
  void pair(const std::string& written, const std::string& read, TypeConsistency policy = {}) {
    const std::string topic = std::to_string(++topics_);
    writer = writing.add_writer(topic, xcdr2, type_of(written));
    reader = reading.add_reader(topic, {.type_consistency = policy}, type_of(read));
  }
  bool connected(Duration limit = 1s) { return connect(writing, writer, reading, reader, limit); }
  void block_lookups() {
    drop_if([](const Submessage& sent) {
      return sent.writer == builtin::type_requests.writer && sent.kind == SubmessageKind::data;
    });
  }

  const Qos xcdr2{.representations = {xtypes::Representation::xcdr2}};
  const std::string narrow = "struct Pose { long x; };";
  const std::string wide = "struct Pose { long x; long y; };";
  Member& writing = join();
  Member& reading = join();
  Guid writer;
  Guid reader;

 private:
  int topics_ = 0;
};

TEST_F(Types, EqualOnesNeedNoLookupWhateverTheirNames) {
  block_lookups();
  writer = writing.add_writer("pose", xcdr2, type_of(narrow));
  reader = reading.add_reader("pose", {}, type_of("struct Place { long x; };", "Place"));
  EXPECT_TRUE(connected(1ms));
}

TEST_F(Types, EvolvedOnesMatchThroughLookupDespiteLoss) {
  network.conditions.loss = 0.2;
  std::string deep = "struct Level0 { long x; };";
  for (int level = 1; level <= 30; ++level) {
    deep += "struct Level" + std::to_string(level) + " { Level" + std::to_string(level - 1) +
            " inner; };";
  }
  pair(deep + "struct Pose { long x; Level30 more; };", narrow);
  EXPECT_TRUE(connected(60s));
  EXPECT_EQ(warnings, std::vector<std::string>{});
}

TEST_F(Types, ARefusalNamesTheMemberAndTheRule) {
  pair("struct At { long x; }; struct Pose { At at; };",
       "struct At { string x; }; struct Pose { At at; };");
  network.run_for(10s);
  EXPECT_TRUE(writing.match_calls.empty() && reading.match_calls.empty());
  ASSERT_EQ(reading.refusals.size(), 1U);
  ASSERT_EQ(writing.refusals.size(), 1U);
  const Refusal& refusal = reading.refusals.front();
  EXPECT_EQ(refusal.cause, Refusal::Cause::type);
  EXPECT_NE(refusal.explanation.find("member 'at.x'"), std::string::npos) << refusal.explanation;
  EXPECT_EQ(writing.refusals.front().explanation, refusal.explanation);
  EXPECT_TRUE(warnings.at(0).ends_with(refusal.explanation));
}

TEST_F(Types, BothSidesApplyTheReadersConsistencyPolicy) {
  const std::string renamed = "struct Pose { long east; };";
  const std::string text = "struct Pose { string<9> x; };";
  const std::string list = "struct Pose { sequence<long, 9> x; };";
  const std::vector<std::tuple<std::string, std::string, TypeConsistency, bool>> cases{
      {wide, narrow, {}, true},
      {wide, narrow, {.allow_coercion = false}, false},
      {narrow, wide, {}, true},
      {narrow, wide, {.prevent_type_widening = true}, false},
      {narrow, renamed, {}, false},
      {narrow, renamed, {.ignore_member_names = true}, true},
      {"struct Pose { string x; };", text, {}, true},
      {"struct Pose { string x; };", text, {.ignore_string_bounds = false}, false},
      {"struct Pose { sequence<long> x; };", list, {}, true},
      {"struct Pose { sequence<long> x; };", list, {.ignore_sequence_bounds = false}, false},
      {narrow, narrow, {.force_type_validation = true}, true}};
  for (const auto& [written, read, policy, match] : cases) {
    pair(written, read, policy);
    network.run_for(10ms);
    EXPECT_EQ(writing.matches(writer, reader), match) << written << read;
    EXPECT_EQ(reading.matches(reader, writer), match) << written << read;
  }
}

TEST_F(Types, APeerWithoutOneIsMatchedByNameUnlessThatIsForbidden) {
  const auto sample = type_of("struct Sample { long x; };", "Sample");
  writer = writing.add_writer("pose");
  reading.add_reader("pose", {}, type_of(narrow));
  reading.add_reader("pose", {.type_consistency = {.force_type_validation = true}}, sample);
  reader = reading.add_reader("pose", {}, sample);
  ASSERT_TRUE(connected());
  EXPECT_EQ(reading.pairs.size(), 1U);
  EXPECT_EQ(reading.refusals.size(), 2U);
}

TEST_F(Types, AnUnansweredLookupFallsBackToNamesUntilTheAnswerComes) {
  block_lookups();
  pair(narrow, "struct Pose { string x; };");
  EXPECT_FALSE(connected(2s));
  EXPECT_TRUE(connected(2s));
  EXPECT_NE(warnings.at(0).find("matched by name"), std::string::npos);
  network.tap = {};
  EXPECT_TRUE(network.run_until([&] { return writing.pairs.empty() && reading.pairs.empty(); }));
  EXPECT_EQ(reading.refusals.size(), 1U);
}

TEST_F(Types, AToolResolvesOneWithoutHavingAnEndpoint) {
  writer = writing.add_writer("pose", xcdr2, type_of(wide));
  network.run_for(1s);
  EXPECT_EQ(reading.discovery->resolve_type(writer, network.now()), nullptr);
  ASSERT_TRUE(network.run_until([&] { return reading.endpoint_reports == 2; }, 10ms));
  const auto type = reading.discovery->resolve_type(writer, network.now());
  ASSERT_NE(type, nullptr);
  EXPECT_EQ(type->members.at(1).name, "y");
}

TEST_F(Types, ALookupDoesNotDisturbBystanders) {
  Member& bystander = join();
  network.run_for(1s);
  network.tap = [&](const simulation::Host&, const Locator&, Bytes datagram) {
    parse_message(datagram, bystander.record.prefix, [](const Submessage& sent) {
      EXPECT_NE(sent.writer, builtin::type_requests.writer);
      EXPECT_NE(sent.writer, builtin::type_replies.writer);
    });
    return true;
  };
  pair(wide, narrow);
  EXPECT_TRUE(connected());

  network.tap = {};
  const Guid late =
      bystander.add_reader("1", {}, type_of("struct Pose { long x; long y; long z; };"));
  EXPECT_TRUE(connect(writing, writer, bystander, late, 10ms));
}

TEST_F(Types, TheirNumberIsLimited) {
  Member& strict = add();
  strict.limits.types = 1;
  pair(narrow, wide);
  strict.start();
  network.run_for(1s);
  EXPECT_EQ(strict.endpoints.size(), 2U);
  EXPECT_EQ(strict.discovery->statistics().over_limit, 1U);
}

}  // namespace
}  // namespace gannet::core
