#include "xtypes/dynamic/dynamic_data.hpp"

#include "tests/xtypes/dynamic/fixtures.hpp"

namespace gannet::xtypes {
namespace {

constexpr const char* robot_idl = R"(
  enum Mode { IDLE, @default_literal RUN };
  @bit_bound(8) bitmask Flags { ARMED, @position(3) LIT };
  bitset Bits { bitfield<3> low; bitfield<2>; bitfield<4, short> high; };
  struct Point { @default(1.5) float x; @range(min = 0, max = 9) short y; };
  union Goal switch (Mode) { case IDLE: string<3> reason; case RUN: Point target; };
  struct Robot {
    @key long id; @id(7) uint64 big; wstring name; Mode mode; Flags flags; Bits bits;
    @optional Point home; Goal goal; sequence<Point, 2> path; sequence<double> ranges;
    long grid[2][3]; map<string, long, 2> limits;
  };)";

TEST(DynamicType, BuilderMakesWhatIdlDoes) {
  const DynamicType int32 = DynamicType::primitive(TypeKind::int32);
  auto mode = DynamicTypeBuilder::enumeration("Mode", 8);
  mode.add_literal("A", 3);
  mode.add_literal("B").default_literal = true;
  auto flags = DynamicTypeBuilder::bitmask("Flags");
  flags.add_literal("F");
  auto bits = DynamicTypeBuilder::bitset("Bits");
  bits.add_field("", 2);
  bits.add_field("wide", 9);
  auto choice = DynamicTypeBuilder::union_("Choice", mode.build(), Extensibility::final);
  choice.add_case("flags", flags.build(), {3});
  choice.add_case("bits", bits.build(), {});
  auto tag = DynamicTypeBuilder::annotation("Tag");
  tag.add_member("level", int32);
  auto base = DynamicTypeBuilder::structure("Base", Extensibility::mutable_);
  base.add_member("id", int32).key = true;
  auto tree = DynamicTypeBuilder::structure("a::Tree", Extensibility::mutable_, base.build());
  tree.descriptor().annotations = {tree.apply(tag.build(), {{"level", std::int64_t{2}}})};
  tree.add_member("choices", DynamicType::array(choice.build(), {2, 3})).id = 10;
  tree.add_member("names", DynamicType::map(DynamicType::string(4),
                                            DynamicType::sequence(DynamicType::wstring())));
  tree.add_sequence_of_self("children", 5);
  tree.add_optional_self("next");
  tree.add_member("count", DynamicType::alias("Count", int32)).hash_id = "";

  const DynamicType built = tree.build();
  const DynamicType parsed = last_type(R"(
    @bit_bound(8) enum Mode { @value(3) A, @default_literal B }; bitmask Flags { F };
    bitset Bits { bitfield<2>; bitfield<9> wide; }; @annotation Tag { long level; }; typedef long Count;
    @final union Choice switch (Mode) { case A: Flags flags; default: Bits bits; };
    @mutable struct Base { @key long id; };
    module a { @Tag(level = 2) @mutable struct Tree : Base {
      @id(10) Choice choices[2][3]; map<string<4>, sequence<wstring> > names;
      sequence<Tree, 5> children; @optional @external Tree next; @hashid Count count; }; };)");
  EXPECT_EQ(find_difference(*built, *parsed), std::nullopt);
  EXPECT_EQ(built.member_count(), 6U);
  EXPECT_EQ(built.member_at(0).name, "id");
  EXPECT_EQ(built.member_by_id(11).name, "names");
  EXPECT_EQ(built.member_type("count").kind(), TypeKind::int32);

  DynamicTypeBuilder next(built);
  next.add_member("added", int32).id = 99;
  EXPECT_EQ(next.build().member_type("children").element_type().member("added").id, 99U);
  EXPECT_NE(next.build(), built);
  next.add_member("names", int32);
  EXPECT_TRUE(
      mentions(error_of([&] { next.build(); }), "member 'names': another member has this name"));
  EXPECT_TRUE(mentions(error_of([&] { mode.add_member("x", int32); }), "takes no member"));
}

TEST(DynamicData, StartsAtTheDefaults) {
  EXPECT_EQ(to_json(DynamicData(last_type(robot_idl))),
            R"({"id":0,"big":0,"name":"","mode":"RUN","flags":"","bits":{"low":0,"high":0},)"
            R"("goal":{"discriminator":"IDLE","reason":""},"path":[],"ranges":[],)"
            R"("grid":[[0,0,0],[0,0,0]],"limits":{}})");
}

TEST(DynamicData, GivesTheIdOfEachPartThatItHas) {
  DynamicData data(last_type(robot_idl));
  data.set("flags.LIT", true).set("goal.target.y", 3).set_values<double>("ranges", {1, 2});
  EXPECT_EQ(data.id_at(1), 7U);
  EXPECT_EQ(data.id_at(6), data.type().member("goal").id);  // `home` is absent
  EXPECT_EQ(data.get<DynamicData>("flags").id_at(0), 3U);
  const auto goal = data.get<DynamicData>("goal");
  EXPECT_EQ(goal.id_at(0), discriminator_id);
  EXPECT_EQ(goal.get<DynamicData>(goal.id_at(1)).get<int>("y"), 3);
  const auto ranges = data.get<DynamicData>("ranges");
  EXPECT_EQ(ranges.id_at(1), 1U);
  EXPECT_TRUE(mentions(error_of([&] { ranges.id_at(2); }), "no id at the index 2"));
}

TEST(DynamicData, SetsAndGetsByPathAndById) {
  DynamicData data(last_type(robot_idl));
  data.set("id", 'a').set(7, UINT64_MAX).set("name", "é😀").set("mode", "IDLE");
  data.set("flags.LIT", true).set("flags[1]", 1).set("bits.high", -8).set("bits.low", 7);
  data.set("home.y", 2).set("goal.target.y", 3).set("path[0].x", 0.1).set("grid[1][2]", 5);
  data.set("limits['b''s']", 2).set("limits.a", 1).set_values<double>("ranges", {1, 2});
  data.value("ranges[2]", 3.5);
  EXPECT_EQ(to_json(data),
            R"({"id":97,"big":18446744073709551615,"name":"é😀","mode":"IDLE","flags":"LIT|2",)"
            R"("bits":{"low":7,"high":-8},"home":{"x":1.5,"y":2},)"
            R"("goal":{"discriminator":"RUN","target":{"x":1.5,"y":3}},"path":[{"x":0.1,"y":0}],)"
            R"("ranges":[1,2,3.5],"grid":[[0,0,0],[0,0,5]],"limits":{"a":1,"b's":2}})");
  EXPECT_EQ(data.get<std::uint64_t>("big"), UINT64_MAX);
  EXPECT_EQ(data.value<double>("id"), 97);
  EXPECT_EQ(data.get<std::u16string>("name"), u"é😀");
  EXPECT_EQ(data.get<int>("flags"), 10);
  EXPECT_EQ(data.get_values<int>("grid"), (std::vector{0, 0, 0, 0, 0, 5}));
  EXPECT_EQ(data.get<DynamicData>("limits").name_at(1), "b's");
  EXPECT_EQ(data.size("flags"), 1U);
  EXPECT_EQ(data.size("goal"), 2U);
  EXPECT_FALSE(data.has("goal.reason") || data.has("path[1]") || data.has("limits.c"));
  data.set("goal.discriminator", "IDLE");
  EXPECT_TRUE(data.has("goal.reason"));
}

TEST(DynamicData, ARefusedCallSaysWhyAndChangesNothing) {
  DynamicData data(last_type(robot_idl));
  data.set("big", 300).set("limits.a", 1).set("limits.b", 1);
  const DynamicData before = data;
  const std::pair<std::function<void()>, const char*> refusals[] = {
      {[&] { data.set("nose", 1); }, "Robot, member 'nose': Robot has no member 'nose'"},
      {[&] { data.set(3, 1); }, "no member with the id 3"},
      {[&] { data.set("id", 1LL << 31); }, "2147483648 does not fit int32"},
      {[&] { data.set("id", 0.5); }, "0.5 does not fit int32"},
      {[&] { data.set("big", -1); }, "does not fit uint64"},
      {[&] { data.set("home.x", 1e39); }, "does not fit float"},
      {[&] { data.set("home.y", 10); }, "above its @max"},
      {[&] { data.set("goal.target.y", -1); }, "below its @min"},
      {[&] { data.set("goal.reason", "long"); }, "a length of 4 does not fit string<3>"},
      {[&] { data.set("mode", 2); }, "no such literal"},
      {[&] { data.set("mode", "WALK"); }, "which has IDLE, RUN"},
      {[&] { data.set("bits.low", 8); }, "3 bits"},
      {[&] { data.set("path[1].x", 1); }, "past the end"},
      {[&] { data.set("path[2].x", 1); }, "outside sequence<Point, 2>"},
      {[&] { data.set("grid[0][3]", 1); }, "the index 3 is outside"},
      {[&] { data.set("grid[0]", 1); }, "each dimension"},
      {[&] { data.set("limits.c", 1); }, "the map is full"},
      {[&] { data.set("home", 1); }, "Point is not a number"},
      {[&] { data.set("home", before); }, "a value of Robot is not one of Point"},
      {[&] { data.set_values<int>("grid", {1}); }, "a length of 1"},
      {[&] { data.get<int>("home.y"); }, "it has no value"},
      {[&] { data.get<std::uint8_t>("big"); }, "300 does not fit"},
      {[] { DynamicData().size(); }, "has no type"},
  };
  for (const auto& [call, cause] : refusals) {
    EXPECT_TRUE(mentions(error_of(call), cause));
    EXPECT_TRUE(data == before) << cause;
  }
}

TEST(DynamicData, Clears) {
  const DynamicType type = last_type(robot_idl);
  DynamicData data = from_json(type, R"({"id":1,"mode":"IDLE","flags":["ARMED","LIT"],"home":{},
    "path":[{"y":1},{"y":2}],"ranges":[1,2,3],"limits":{"a":1,"b":2}})");
  data.clear("home").clear("mode").clear("flags.ARMED").clear("path[0]").clear("ranges[1]");
  data.clear("limits.a");
  EXPECT_EQ(to_json(data), to_json(from_json(type, R"({"id":1,"flags":"LIT","path":[{"y":2}],
    "ranges":[1,3],"limits":{"b":2}})")));
  EXPECT_TRUE(data.clear_nonkey_values() == from_json(type, R"({"id":1})"));
  EXPECT_TRUE(data.clear() == DynamicData(type));
}

TEST(DynamicData, ALoanWritesThroughAndLocksItsLender) {
  DynamicData data(last_type(robot_idl));
  {
    DynamicData point = data.loan("path").loan(0);
    point.set("y", 4);
    EXPECT_EQ(data.get<int>("path[0].y"), 4);
    EXPECT_TRUE(mentions(error_of([&] { data.resize("path", 0); }), "on loan"));
    DynamicData copy = point;
    copy.set("y", 5);
    EXPECT_EQ(point.get<int>("y"), 4);
    point = copy;
  }
  EXPECT_EQ(data.resize("path", 2).get<int>("path[0].y"), 5);
  const DynamicData survivor = DynamicData(data).loan("path[0]");
  EXPECT_EQ(survivor.get<int>("y"), 5);
}

TEST(DynamicData, AMemberThatWouldContainItselfStartsWithoutAValue) {
  DynamicData data(
      last_type("union U switch (long) { case 0: @external U next; case 1: long end; };"));
  EXPECT_TRUE(mentions(error_of([&] { encode(data, Representation::xcdr2); }), "member 'next'"));
  EXPECT_EQ(encode(data.set("next.end", 1), Representation::xcdr1).body.size(), 12U);
}

}  // namespace
}  // namespace gannet::xtypes
