#include "core/discovery/matching.hpp"

#include <gtest/gtest.h>

namespace gannet::core {
namespace {

using namespace std::chrono_literals;

struct RuleCase {
  Qos weak;
  Qos strong;
  PolicyId policy;
  std::string explanation;
};

TEST(Matching, AnOfferMustBeAtLeastTheRequest) {
  const std::vector<RuleCase> cases{
      {{},
       {.reliability = Reliability::reliable},
       PolicyId::reliability,
       "RELIABILITY: the writer offers BEST_EFFORT, the reader requests RELIABLE"},
      {{.durability = Durability::transient},
       {.durability = Durability::persistent},
       PolicyId::durability,
       "DURABILITY: the writer offers TRANSIENT, the reader requests PERSISTENT"},
      {{},
       {.deadline = 1500us},
       PolicyId::deadline,
       "DEADLINE: the writer offers infinite, the reader requests 1500 us"},
      {{.latency_budget = 2s},
       {.latency_budget = 7ns},
       PolicyId::latency_budget,
       "LATENCY_BUDGET: the writer offers 2 s, the reader requests 7 ns"},
      {{},
       {.liveliness = Liveliness::manual_by_topic, .lease = 20ms},
       PolicyId::liveliness,
       "LIVELINESS: the writer offers AUTOMATIC, the reader requests MANUAL_BY_TOPIC; "
       "LIVELINESS lease: the writer offers infinite, the reader requests 20 ms"},
      {{},
       {.destination_order = DestinationOrder::by_source},
       PolicyId::destination_order,
       "DESTINATION_ORDER: the writer offers BY_RECEPTION_TIMESTAMP, the reader requests "
       "BY_SOURCE_TIMESTAMP"},
      {{},
       {.presentation = {AccessScope::topic}},
       PolicyId::presentation,
       "PRESENTATION: the writer offers INSTANCE, the reader requests TOPIC"},
      {{},
       {.presentation = {.coherent = true}},
       PolicyId::presentation,
       "PRESENTATION: the writer offers INSTANCE, the reader requests INSTANCE coherent"},
      {{},
       {.presentation = {.ordered = true}},
       PolicyId::presentation,
       "PRESENTATION: the writer offers INSTANCE, the reader requests INSTANCE ordered"},
  };
  for (const RuleCase& rule : cases) {
    SCOPED_TRACE(rule.explanation);
    EXPECT_FALSE(check_qos(rule.strong, rule.weak));
    EXPECT_FALSE(check_qos(rule.strong, rule.strong));
    const auto refusal = check_qos(rule.weak, rule.strong);
    ASSERT_TRUE(refusal);
    EXPECT_EQ(refusal->policies, std::vector{rule.policy});
    EXPECT_EQ(refusal->explanation, rule.explanation);
  }
}

TEST(Matching, OwnershipMustBeEqualAndEveryCauseIsListed) {
  const Qos exclusive{.reliability = Reliability::reliable, .ownership = Ownership::exclusive};
  EXPECT_EQ(check_qos(exclusive, {})->policies, std::vector{PolicyId::ownership});
  EXPECT_EQ(check_qos({}, exclusive)->policies,
            (std::vector{PolicyId::reliability, PolicyId::ownership}));
}

TEST(Matching, TheWritersFirstRepresentationMustBeAmongTheReaders) {
  using enum xtypes::Representation;
  EXPECT_FALSE(check_qos({.representations = {xcdr2}}, {}));
  EXPECT_FALSE(check_qos({}, {.representations = {xcdr2, xcdr1}}));
  EXPECT_EQ(check_qos({.representations = {xcdr2, xcdr1}}, {.representations = {xcdr1, xml}})
                ->explanation,
            "DATA_REPRESENTATION: the writer offers XCDR2, the reader requests XCDR1 or XML");
}

TEST(Matching, Partitions) {
  using Names = std::vector<std::string>;
  const std::vector<std::tuple<Names, Names, bool>> cases{
      {{}, {}, true},          {{}, {""}, true},          {{}, {"a"}, false},
      {{}, {"*"}, true},       {{"a", "b"}, {"b"}, true}, {{"a/b"}, {"a*"}, true},
      {{"ab"}, {"a?"}, true},  {{"a"}, {"a?"}, false},    {{"a2"}, {"a[1-3]"}, true},
      {{"a*"}, {"a*"}, false}, {{"a*"}, {"*"}, false},    {{"a[1]"}, {"a[1]"}, true},
      {{"A"}, {"a"}, false}};
  for (const auto& [one, other, match] : cases) {
    SCOPED_TRACE(::testing::PrintToString(one) + ::testing::PrintToString(other));
    EXPECT_EQ(partitions_match(one, other), match);
    EXPECT_EQ(partitions_match(other, one), match);
  }
  // Endpoints that partitions keep apart are not incompatible.
  EXPECT_EQ(check_qos({.partitions = {"a"}}, {.reliability = Reliability::reliable})->cause,
            Refusal::Cause::partition);
}

TEST(Matching, WithoutTypesTheNamesAndKeyednessDecide) {
  const auto endpoint = [](std::uint32_t kind, const char* type) {
    return EndpointRecord{.guid = {{}, EntityId{kind}}, .type_name = type};
  };
  EXPECT_FALSE(check_match(endpoint(2, "A"), endpoint(7, "A")));
  EXPECT_FALSE(check_match(endpoint(3, "A"), endpoint(4, "A")));
  EXPECT_EQ(check_match(endpoint(2, "A"), endpoint(7, "B"))->cause, Refusal::Cause::type);
  EXPECT_TRUE(check_match(endpoint(2, "A"), endpoint(4, "A"))
                  ->explanation.ends_with("only the writer's type has a key"));
}

}  // namespace
}  // namespace gannet::core
