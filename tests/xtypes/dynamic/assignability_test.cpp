#include "xtypes/assignability/assignability.hpp"

#include "tests/xtypes/dynamic/fixtures.hpp"

namespace gannet::xtypes {
namespace {

// The outcome is the JSON that the reader gets, "discarded", or "refused: " and a part of the
// message.
struct Evolution {
  std::string writer;
  std::string reader;
  std::string sent;
  std::string outcome;
  TypeConsistency policy;
  Representation representation = Representation::xcdr2;
};

void expect_outcomes(const std::vector<Evolution>& cases) {
  for (const Evolution& each : cases) {
    SCOPED_TRACE("writer: " + each.writer + "\nreader: " + each.reader);
    const DynamicType writer = last_type(each.writer);
    const DynamicType reader = last_type(each.reader);
    const auto mismatch = check_assignable(*reader, *writer, each.policy, each.representation);
    if (each.outcome.starts_with("refused: ")) {
      EXPECT_TRUE(mentions(mismatch ? mismatch->message() : "", each.outcome.substr(9)));
      continue;
    }
    EXPECT_EQ(mismatch ? mismatch->message() : "", "");
    DynamicData data;
    const DecodeResult result =
        decode(reader, encode(from_json(writer, each.sent), each.representation).payload(), data);
    EXPECT_EQ(result                                             ? to_json(data)
              : result.status == DecodeResult::Status::discarded ? "discarded"
                                                                 : result.message(),
              each.outcome);
  }
}

TEST(Assignability, ExamplesOfXTypes) {
  const std::string flat = "struct Coordinate2D { long x; long y; };";
  const std::string solid = "struct Coordinate3D { long x; long y; long z; };";
  const std::string vehicle = "struct Vehicle { long km_per_hour; };";
  const std::string land = vehicle + "struct LandVehicle : Vehicle { long num_wheels; };";
  const std::string giraffe =
      "struct Animal { long body_length; long num_legs; };"
      "struct Giraffe : Animal { long neck_length; };";
  const std::string refactored =
      "struct Animal { long body_length; }; struct Mammal : Animal { long num_legs; };"
      "struct Giraffe : Mammal { long neck_length; };";
  const std::string animal = R"({"body_length":1,"num_legs":4,"neck_length":2})";
  const std::string five = "struct S { sequence<long, 5> s; };";
  const std::string ten = "struct S { sequence<long, 10> s; };";
  const std::string long_text = '"' + std::string(129, 'x') + '"';
  expect_outcomes({
      {solid, flat, R"({"x":1,"y":2,"z":3})", R"({"x":1,"y":2})"},
      {flat, solid, R"({"x":1,"y":2})", R"({"x":1,"y":2,"z":0})"},
      {land, vehicle, R"({"km_per_hour":9,"num_wheels":4})", R"({"km_per_hour":9})"},
      {vehicle, land, R"({"km_per_hour":9})", R"({"km_per_hour":9,"num_wheels":0})"},
      {giraffe, refactored, animal, animal},
      {refactored, giraffe, animal, animal},
      {five, ten, R"({"s":[1,2,3,4,5]})", R"({"s":[1,2,3,4,5]})"},
      {ten, five, R"({"s":[1,2]})", R"({"s":[1,2]})"},
      {ten, five, R"({"s":[1,2,3,4,5,6]})", "discarded"},
      {"struct S { string<1024> m; };", "struct S { string<128> m; };", R"({"m":"a"})",
       R"({"m":"a"})"},
      {"struct S { string<1024> m; };", "struct S { string<128> m; };",
       R"({"m":)" + long_text + '}', "discarded"},
      {"struct S { sequence<string<8> > list; };", "struct S { sequence<string<3> > list; };",
       R"({"list":["cat food","catsup"]})", "discarded"},
      {"struct S { wstring m; };", "struct S { string m; };", "",
       "refused: member 'm': types must be of the same kind: the reader has string, the writer "
       "wstring"},
  });
}

TEST(Assignability, ExamplesOfTheOpenDdsGuide) {
  const std::string wind = "enum WindDir { N, NE, NW, S, SE, SW, W, E };";
  const std::string old_members = "short temperature; double pressure; double humidity;";
  const std::string new_members = "short wind_speed; WindDir wind_direction;";
  const auto station = [&](const std::string& notes, const std::string& members) {
    return wind + "@topic " + notes + " struct StationData {" + members + "};";
  };
  const std::string pinned =
      "@id(0) short temperature; @id(1) double pressure; @id(2) double humidity;";
  const std::string old_sample = R"({"temperature":1,"pressure":2,"humidity":3)";
  const std::string new_sample = old_sample + R"(,"wind_speed":4,"wind_direction":"SW"})";
  const std::string filled = old_sample + R"(,"wind_speed":0,"wind_direction":"N"})";
  for (const std::string notes : {"@mutable", "@appendable"}) {
    const std::string before = station(notes, old_members);
    const std::string after = station(notes, old_members + new_members);
    for (const Representation representation : both_xcdr) {
      expect_outcomes({{after, before, new_sample, old_sample + '}', {}, representation},
                       {before, after, old_sample + '}', filled, {}, representation}});
    }
  }
  const auto info = [](const std::string& behaviour, const std::string& bound) {
    return "typedef string<" + bound +
           "> StationID; @mutable struct StationInfo { @try_construct(" + behaviour +
           ") StationID station_id; string<256> station_name; };";
  };
  const std::string long_id = R"({"station_id":"0123456789","station_name":"n"})";
  const std::string sequential = station("@mutable @autoid(SEQUENTIAL)", old_members);
  expect_outcomes({
      {sequential, station("@mutable @autoid(HASH)", old_members), "",
       "refused: member 'temperature': members with the same name must have the same id"},
      {sequential, station("@mutable @autoid(HASH)", pinned + new_members), old_sample + '}',
       filled},
      {station("@final", old_members + new_members), station("@final", old_members), "",
       "refused: member 'wind_speed': @final types must have the same members: only the writer has "
       "it"},
      {station("@mutable", old_members), station("@appendable", old_members), "",
       "refused: same extensibility: the reader has @appendable, the writer @mutable"},
      {info("TRIM", "16"), info("TRIM", "8"), long_id,
       R"({"station_id":"01234567","station_name":"n"})"},
      {info("TRIM", "16"), info("USE_DEFAULT", "8"), long_id,
       R"({"station_id":"","station_name":"n"})"},
      {info("TRIM", "16"), info("DISCARD", "8"), long_id, "discarded"},
  });
}

TEST(Assignability, ExamplesOfTheConnextGuide) {
  const std::string first = "@mutable struct T { long x; long y; };";
  const std::string second = "@mutable struct T { @id(1) long y; @id(2) long z; @id(0) long x; };";
  const std::string third = "@mutable struct T { long y; @key long z; long x; };";
  const auto nesting = [](const std::string& changing, const std::string& appending) {
    return "@mutable struct M {" + changing + "}; struct E {" + appending +
           "}; @mutable struct T { M m1; E m2; };";
  };
  const std::string fourth = nesting("@id(10) long a;", "string text;");
  const std::string fifth =
      nesting("@id(20) short b; @id(10) long a;", "string text; string title;");
  const std::string two_cases =
      "@mutable union U switch (long) { case 0: long m1; case 1: short m2;";
  const std::string three = "enum E { @value(1) ONE, TWO, THREE }; struct T { E m1; };";
  const std::string two = "enum E { @value(1) ONE, TWO };";
  const std::string english = "struct T { long x; long y; long size; float angle; };";
  const std::string spanish = "struct T { long x; long y; long tamagno; float angulo; };";
  const std::string base = "struct Base { long x; };";
  const std::string derived = base + "struct Derived : Base { long y; };";
  expect_outcomes({
      {"@mutable struct A { @id(10) long a; @id(20) long b; @id(30) long c; };",
       "@mutable struct B { @id(20) long b; @id(10) long a; @id(40) long x; };",
       R"({"a":1,"b":2,"c":3})", R"({"b":2,"a":1,"x":0})"},
      {first, second, R"({"x":1,"y":2})", R"({"y":2,"z":0,"x":1})"},
      {second, first, R"({"x":1,"y":2,"z":3})", R"({"x":1,"y":2})"},
      {third, first, "", "refused: member 'y': members with the same name must have the same id"},
      {first, third, "", "refused: member 'x': members with the same name must have the same id"},
      {fourth, fifth, R"({"m1":{"a":1},"m2":{"text":"t"}})",
       R"({"m1":{"b":0,"a":1},"m2":{"text":"t","title":""}})"},
      {fifth, fourth, R"({"m1":{"a":1,"b":2},"m2":{"text":"t","title":"u"}})",
       R"({"m1":{"a":1},"m2":{"text":"t"}})"},
      {nesting("@id(20) short b; @id(10) short a;", "string text;"), fourth, "",
       "refused: member 'm1.a': types must be of the same kind"},
      {nesting("@id(10) long a;", "string title; string text;"), fourth, "",
       "refused: member 'm2.text'"},
      {"@mutable struct T { @optional long x; };", "@mutable struct T { long x; };", "{}",
       R"({"x":0})"},
      {"struct T { @optional long x; };", "struct T { long x; };", "",
       "refused: which members are @optional"},
      // Connext drops this sample. XTypes keeps the discriminator and no member.
      {two_cases + "case 2: double m3; };", two_cases + "};", R"({"m3":1.5})",
       R"({"discriminator":2})"},
      {three, two + "struct T { E m1; };", R"({"m1":"THREE"})", "discarded"},
      {three, two + "struct T { @try_construct(USE_DEFAULT) E m1; };", R"({"m1":"THREE"})",
       R"({"m1":"ONE"})"},
      {english, spanish, "",
       "refused: member 'tamagno': members with the same id must have the same name: the reader "
       "has "
       "'tamagno', the writer 'size'"},
      {english,
       spanish,
       R"({"size":3})",
       R"({"x":0,"y":0,"tamagno":3,"angulo":0})",
       {.ignore_member_names = true}},
      {base, derived, R"({"x":1})", R"({"x":1,"y":0})"},
      {derived, base, R"({"x":1,"y":2})", R"({"x":1})"},
      {derived, base, "", "refused: type coercion is disallowed", {.allow_coercion = false}},
  });
}

TEST(Assignability, Structures) {
  const std::string narrow = "struct In { long a; }; struct T { In one; long last; };";
  const std::string wide = "struct In { long a; long b; }; struct T { In one; long last; };";
  expect_outcomes({
      {wide, narrow, R"({"one":{"a":1,"b":2},"last":3})", R"({"one":{"a":1},"last":3})"},
      {wide,
       narrow,
       "",
       "refused: member 'one.b': XCDR1 does not delimit",
       {},
       Representation::xcdr1},
      {"struct T { @id(5) long a; };", "struct T { long b; };", "", "refused: order and ids"},
      {"@mutable struct T { @id(5) long a; };", "@mutable struct T { long b; };", "",
       "refused: a member in common"},
      {"struct T { long a; @must_understand long b; };", "struct T { long a; };", "",
       "refused: member 'b': a @must_understand"},
      {"@mutable struct T { long a; @optional @must_understand long b; };",
       "@mutable struct T { long a; };", R"({"b":1})", "discarded"},
      {"struct T { long a; @non_serialized long b; };",
       "struct T { long a; @default(4) short c; };", R"({"a":1,"b":2})", R"({"a":1,"c":4})"},
      {"struct T { long a; sequence<T> more; };", "struct T { long a; sequence<T> more; long b; };",
       R"({"more":[{"a":1}]})", R"({"a":0,"more":[{"a":1,"more":[],"b":0}],"b":0})"},
      {"struct T { long a; };", "struct T { @range(min=0, max=3) long a; };", R"({"a":4})",
       "discarded"},
  });
}

TEST(Assignability, Keys) {
  const auto keyed = [](const std::string& type) { return "struct T { @key " + type + " k; };"; };
  expect_outcomes({
      {"struct T { long a; @key long b; };", "struct T { long a; };", "",
       "refused: member 'b': a key member must be in both"},
      {keyed("long"), "struct T { long k; };", "", "refused: a key only for the writer"},
      {keyed("string<9>"), keyed("string<8>"), "", "refused: a key's bound"},
      {keyed("sequence<long>"), keyed("sequence<long, 8>"), "", "refused: a key's bound"},
      {keyed("string<8>"), keyed("string"), R"({"k":"a"})", R"({"k":"a"})"},
      {"enum E { A, B, C };" + keyed("E"), "enum E { A, B };" + keyed("E"), "",
       "refused: it lacks C = 2"},
      {"struct K { long a; long b; };" + keyed("K"), "struct K { long a; };" + keyed("K"), "",
       "refused: member 'k.b': a key member"},
      {"struct K { @key long a; long b; };" + keyed("K"), "struct K { @key long a; };" + keyed("K"),
       "{}", R"({"k":{"a":0}})"},
      {"struct K { @key long a; }; struct T { K k; };", "struct K { long a; }; struct T { K k; };",
       "{}", R"({"k":{"a":0}})"},
      {"union U switch (@key long) { case 1: long a; };",
       "union U switch (long) { case 1: long a; };", "", "refused: member 'discriminator'"},
  });
}

TEST(Assignability, UnionsEnumsAndCollections) {
  const auto holding = [](const std::string& declaration) {
    return declaration + "; struct T { X x; };";
  };
  const auto cases = [](const std::string& notes, const std::string& body) {
    return notes + " union U switch (long) { case 1: long a; " + body + " };";
  };
  expect_outcomes({
      {cases("", "case 2: short b;"), cases("", "default: short b;"), R"({"b":5})",
       R"({"discriminator":2,"b":5})"},
      {cases("", ""), cases("", "case 2: short b;"), R"({"discriminator":2})",
       R"({"discriminator":2,"b":0})"},
      {cases("", "case 2: short b;"), cases("", "default: long b;"), "",
       "refused: member 'b': types must"},
      {cases("", "default: short b;"), cases("", "case 2: long b;"), "",
       "refused: member 'b': types must"},
      {cases("@final", "case 2: short b;"), cases("@final", ""), "",
       "refused: same labels: only one has label 2"},
      {"union U switch (long) { case 2: long a; };", cases("", ""), "",
       "refused: a label in common"},
      {"union U switch (short) { case 1: long a; };", cases("", ""), "",
       "refused: member 'discriminator'"},
      {holding("@final enum X { A, B, C }"), holding("@final enum X { A, B }"), "",
       "refused: the same literals"},
      {holding("@final enum X { A, B }"), holding("enum X { A, B }"), "",
       "refused: the same extensibility"},
      {holding("enum X { A, C, B }"), holding("enum X { A, B }"), "",
       "refused: keep its name and its value"},
      {holding("enum X { A, C }"), holding("@ignore_literal_names enum X { A, B }"), R"({"x":"C"})",
       R"({"x":"B"})"},
      {holding("enum X { A, B, C }"), holding("enum X { @value(1) B, C }"), "",
       "refused: same default literal"},
      {holding("enum X { A, B }"), holding("enum X { A, @value(5) C }"), "",
       "refused: a literal in common"},
      {holding("@bit_bound(8) enum X { A }"), holding("enum X { A }"), "",
       "refused: the same size"},
      {holding("@bit_bound(16) bitmask X { A, B }"), holding("typedef uint16 X"), R"({"x":"B"})",
       R"({"x":2})"},
      {holding("typedef octet X"), holding("@bit_bound(3) bitmask X { A, B }"), R"({"x":3})",
       R"({"x":"A|B"})"},
      {holding("typedef uint32 X"), holding("@bit_bound(16) bitmask X { A }"), "",
       "refused: the same kind"},
      {holding("@bit_bound(9) bitmask X { A }"), holding("@bit_bound(10) bitmask X { A }"), "",
       "refused: @bit_bound"},
      {holding("bitset X { bitfield<2> a; }"), holding("bitset X { bitfield<3> a; }"), "",
       "refused: member 'x.a'"},
      {holding("typedef long X[2]"), holding("typedef long X[3]"), "",
       "refused: the same dimensions"},
      {holding("typedef map<long, long> X"), holding("typedef map<short, long> X"), "",
       "refused: member 'x[key]'"},
      {holding("struct E { long a; }; typedef sequence<E> X"),
       holding("struct E { short a; }; typedef sequence<E> X"), "", "refused: member 'x[].a'"},
      {"struct T { map<long, string> m; long z; };",
       "struct T { @try_construct(TRIM) map<long, @try_construct(TRIM) string<1>, 1> m; long z; };",
       R"({"m":{"1":"ab","2":"cd"},"z":3})", R"({"m":{"1":"a"},"z":3})"},
      {"enum E { A, B, C }; struct T { sequence<E> s; };",
       "enum E { A, B }; struct T { sequence<@try_construct(USE_DEFAULT) E> s; };",
       R"({"s":["C","B"]})", R"({"s":["A","B"]})"},
      {"@final struct In { string s; long n; }; struct T { In inner; long z; };",
       "@final struct In { string<1> s; long n; }; struct T { @try_construct(USE_DEFAULT) In "
       "inner; long z; };",
       R"({"inner":{"s":"ab","n":1},"z":2})", R"({"inner":{"s":"","n":0},"z":2})"},
  });
}

TEST(Assignability, EveryFieldOfThePolicy) {
  const std::string small = "struct T { sequence<long, 2> s; string<2> t; };";
  const std::string large = "struct T { sequence<long, 3> s; string t; };";
  const std::string empty = R"({"s":[],"t":""})";
  const TypeConsistency strict{.ignore_sequence_bounds = false, .ignore_string_bounds = false};
  const TypeConsistency no_widening{.prevent_type_widening = true};
  expect_outcomes({
      {large, small, "", "refused: member 's': a bound", {.ignore_sequence_bounds = false}},
      {large, small, "", "refused: member 't': a bound", {.ignore_string_bounds = false}},
      {small, large, "{}", empty, strict},
      {small, large, "", "refused: bounds must be equal", {.allow_coercion = false}},
      {small,
       "typedef string<2> Two; struct Other { sequence<long, 2> s; Two t; };",
       "{}",
       empty,
       {.allow_coercion = false}},
      {"struct T { long a; };",
       "struct T { long b; };",
       "",
       "refused: the same name",
       {.allow_coercion = false, .ignore_member_names = true}},
      {"struct T { long a; };", "struct T { long a; long b; };", "",
       "refused: member 'b': type widening", no_widening},
      {"struct T { long a; };", "struct T { long a; @optional long b; };", "{}", R"({"a":0})",
       no_widening},
      {"struct T { long a; long b; };", "struct T { long a; };", "{}", R"({"a":0})", no_widening},
  });
  const DynamicType type = last_type(small);
  EXPECT_FALSE(check_consistent({"A", &*type}, {"B", &*type}, {.force_type_validation = true}));
  EXPECT_FALSE(check_consistent({"A", &*type}, {"A"}));
  EXPECT_TRUE(
      mentions(check_consistent({"A", &*type}, {"B"}).value().message(), "names must be equal"));
  EXPECT_TRUE(mentions(
      check_consistent({"A", &*type}, {"A"}, {.force_type_validation = true}).value().message(),
      "the type of the writer is not known"));
}

}  // namespace
}  // namespace gannet::xtypes
