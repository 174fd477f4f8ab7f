#include "xtypes/filter/filter.hpp"

#include "tests/xtypes/dynamic/fixtures.hpp"

namespace gannet::xtypes {
namespace {

DynamicType track_type(const std::string& extensibility) {
  return last_type(R"(
    module a { enum Color { RED, GREEN, BLUE }; };
    bitmask Flags { ARMED, LIT }; bitset Bits { bitfield<2> low; bitfield<3, short> high; };
    typedef string Pair[2];)" +
                   extensibility + " struct Point { float x; @optional string label; };" +
                   extensibility +
                   " union Goal switch (a::Color) { case RED: long stop; case GREEN: Point go; };" +
                   extensibility + R"(
    struct Track {
      octet small; string name; wstring wide; sequence<Point> path; long id; uint64 big; boolean on;
      char letter; a::Color color; Flags flags; Bits bits; @optional long absent; @optional Point home;
      Goal goal; short grid[2][2]; Pair pairs[2]; map<string, long> limits; map<long, string> names;
      double nan; long order;
    };)");
}

DynamicData track_sample(const DynamicType& type) {
  return from_json(type, R"({
    "small":5,"name":"it's é","wide":"é😀z","path":[{"x":1,"label":"p"},{"x":0.1}],"id":-7,
    "big":18446744073709551615,"on":true,"letter":"q","color":"GREEN","flags":"LIT",
    "bits":{"high":-2},"home":{"x":2},"goal":{"go":{"x":3}},"grid":[[1,2],[3,4]],
    "pairs":[["a","b"],["c","d"]],"limits":{"a":1,"b":2},"names":{"-1":"m","4":"f"},"nan":"NaN"})");
}

TEST(Filter, KnowsWhetherItNamesOnlyKeys) {
  const DynamicType type = last_type(R"(
    struct Whole { long a; }; struct Part { @key long a; long b; };
    union Tagged switch (@key long) { case 1: long a; };
    struct Track { @key long id; @key Whole whole; @key Part part; @key Tagged tagged; Part other; long x; };)");
  for (const char* keys : {"", "id = 1", "whole.a = id OR NOT part.a = 2", "tagged._d = 1",
                           "id BETWEEN 1 AND 2 ORDER BY x"}) {
    EXPECT_TRUE(Filter(type, keys, {}, Filter::Kind::query).names_only_keys()) << keys;
  }
  for (const char* more :
       {"x = 1", "id = x", "id = 1 AND NOT x = 2", "part.b = 1", "other.a = 1", "tagged.a = 1"}) {
    EXPECT_FALSE(Filter(type, more).names_only_keys()) << more;
  }
  EXPECT_FALSE(Filter(last_type("struct Keyless { long a; };"), "a = 1").names_only_keys());
}

TEST(Filter, EvaluatesEveryConstructInEveryEncoding) {
  const std::vector<const char*> holding{"",
                                         "id = -7",
                                         "-7 = id",
                                         "id <> 7",
                                         "id != 7",
                                         "id < small",
                                         "small >= 0x5",
                                         "small <= 5L",
                                         "small > 4.5",
                                         "small < 1e+1",
                                         "big = 18446744073709551615",
                                         "big > 18446744073709551614",
                                         "id BETWEEN -7 AND 0",
                                         "id not between 0 and 9",
                                         "id = 1 OR id = -7 AND small = 5",
                                         "NOT (id = 1 OR id = 2)",
                                         "NOT id = 1 AND NOT NOT on = TRUE",
                                         "on = 1",
                                         "1 = 1",
                                         "name = 'it''s é'",
                                         "name > 'it'",
                                         "name LIKE 'it_s _'",
                                         "name LIKE '%s%'",
                                         "name NOT LIKE 'it'",
                                         "wide = 'é😀z'",
                                         "wide LIKE '__z'",
                                         "wide > name",
                                         "letter = 'q'",
                                         "letter > `a'",
                                         "color = 'GREEN'",
                                         "color = GREEN",
                                         "color <> a::BLUE",
                                         "color > RED",
                                         "color = 1",
                                         "flags['LIT'] = true",
                                         "flags['ARMED'] = 0",
                                         "flags = 'LIT'",
                                         "bits.high = -2",
                                         "path[1].x = 0.1",
                                         "path[0].label = 'p'",
                                         "path[1].label = null",
                                         "path[2].x = null",
                                         "absent = null",
                                         "absent IS NULL",
                                         "home <> null",
                                         "home IS NOT NULL",
                                         "id <> null",
                                         "NOT absent = 1",
                                         "absent = 1 OR small = 5",
                                         "goal.discriminator = GREEN",
                                         "goal._d = 1",
                                         "goal.go.x = 3",
                                         "goal.stop = null",
                                         "grid[1][0] = 3",
                                         "pairs[1][1] = 'd'",
                                         "limits['b'] = 2",
                                         "limits['c'] = null",
                                         "names['4'] = 'f'",
                                         "names[-1] = 'm'",
                                         "nan <> nan",
                                         "id IN (1, -7)",
                                         "color NOT IN (RED, 'BLUE')",
                                         "name in ('it''s é')",
                                         "name MATCH 'x*,[h-j]t?s*'",
                                         "name NOT MATCH 'it'",
                                         "order = 0"};
  const std::vector<const char*> failing{"id = 7",
                                         "id > -7",
                                         "(id = 1 OR id = -7) AND small = 6",
                                         "big = 18446744073709551614",
                                         "name LIKE 'it'",
                                         "name LIKE '%x%'",
                                         "name LIKE '_%it%'",
                                         "wide LIKE '___z'",
                                         "color = BLUE",
                                         "absent = 1",
                                         "absent <> 1",
                                         "absent > 1",
                                         "absent <> null",
                                         "absent <= null",
                                         "absent = absent",
                                         "absent NOT BETWEEN 1 AND 2",
                                         "id = null",
                                         "id > null",
                                         "home.label = 'x'",
                                         "home.label NOT LIKE 'x'",
                                         "goal.stop = 0",
                                         "nan = nan",
                                         "id IN (7, 8)",
                                         "id NOT IN (small, -7)",
                                         "absent NOT IN (1)",
                                         "name MATCH 'it,%'",
                                         "home.label NOT MATCH 'x'",
                                         "nan >= 0"};
  for (const char* extensibility : {"@final", "@appendable", "@mutable"}) {
    const DynamicType type = track_type(extensibility);
    const DynamicData data = track_sample(type);
    const SerializedSample samples[] = {
        encode(data, Representation::xcdr1, std::endian::little, Dialect::fast_dds_2),
        encode(data, Representation::xcdr1, std::endian::big),
        encode(data, Representation::xcdr2, std::endian::little),
        encode(data, Representation::xcdr2, std::endian::big, Dialect::fast_dds_3)};
    for (const auto* expressions : {&holding, &failing}) {
      for (const char* expression : *expressions) {
        const Filter filter(type, expression);
        int matched = 0;
        const std::function<void()> match = [&] {
          for (const SerializedSample& sample : samples)
            matched += filter.matches(sample.payload()) ? 1 : 0;
        };
        EXPECT_EQ(allocations_during(match), 0U) << expression;
        EXPECT_EQ(matched, expressions == &holding ? 4 : 0) << extensibility << ": " << expression;
      }
    }
    EXPECT_TRUE(Filter(type, "id = -7").matches(encode(data, Representation::xml).payload()));
  }
}

TEST(Filter, ParametersAreValuesAndNeverSql) {
  const DynamicType type = track_type("");
  const SerializedSample sample = encode(track_sample(type), Representation::xcdr2);
  const Filter by_name(type, "name = %0", {"it's é"});
  EXPECT_TRUE(by_name.matches(sample.payload()));
  EXPECT_TRUE(by_name.with_parameters({"'it's é'"}).matches(sample.payload()));
  for (const char* parameter : {"name", "'' OR 1 = 1", "x' OR 'a' = 'a", "%0", "%"}) {
    EXPECT_FALSE(by_name.with_parameters({parameter}).matches(sample.payload())) << parameter;
  }
  const Filter several(
      type, "id BETWEEN %1 AND %0 AND color = %2 AND on = %3 AND absent = %4 AND name LIKE %5",
      {" 0 ", "-7", "'GREEN'", "TRUE", "null", "it%"});
  EXPECT_TRUE(several.matches(sample.payload()));
  EXPECT_EQ(error_of([&] { Filter(type, "id = %0", {"1 OR 1 = 1"}); }),
            "column 6: parameter %0: '1 OR 1 = 1' is not a value of int32");
}

TEST(Filter, ABadExpressionGetsItsColumnAndCause) {
  const DynamicType type = track_type("");
  const std::pair<std::string, const char*> errors[] = {
      {"nose = 1", "column 1: Track has no member 'nose'"},
      {"id = 1 AND home.z = 1", "column 17: Point has no member 'z'"},
      {"name = 'é' AND", "column 15: expected a member or a value, found the end"},
      {"id 1", "column 4: expected a comparison, found '1'"},
      {"id == 1", "column 5: expected a member or a value"},
      {"(id = 1", "column 8: expected ')'"},
      {"id = 1 id", "column 8: expected AND, OR or the end"},
      {"name = 'open", "column 8: the string is not closed"},
      {"name = BLUE", "column 8: Track has no member 'BLUE'"},
      {"id = 1x", "column 6: '1x' is not a number"},
      {"id = 'a'", "column 6: a string cannot be compared with a number"},
      {"name < id", "column 8: a string cannot be compared"},
      {"id LIKE 'a'", "column 1: LIKE compares strings"},
      {"color = PINK", "column 9: 'PINK' is not a value of a::Color, which has RED, GREEN, BLUE"},
      {"letter = 'ab'", "column 10: 'ab' is not a value of char"},
      {"home = 1", "column 1: Point is not a single value"},
      {"grid[2][0] = 1", "column 5: the index 2 is outside"},
      {"id[0] = 1", "column 3: int32 takes no subscript"},
      {"id IN (1 2)", "column 10: expected ',' or ')'"},
      {"id MATCH 'a'", "column 1: MATCH needs a string member"},
      {"id = %0", "column 6: parameter %0 is missing"},
      {"id BETWEEN 1 OR 2", "column 14: expected AND"},
      {"id = 1 ORDER BY id", "column 8: only a query can have ORDER BY"},
      {std::string(100, '('), "nests deeper than 64"},
      {std::string(max_filter_length + 1, ' '), "longer than the limit"},
  };
  for (const auto& each : errors) {
    EXPECT_TRUE(mentions(error_of([&] { Filter(type, each.first); }), each.second));
  }
}

TEST(Filter, OrdersSamples) {
  const DynamicType type = last_type("struct T { string name; @optional double score; };");
  const Filter query(type, "ORDER BY name DESC, score", {}, Filter::Kind::query);
  EXPECT_TRUE(query.ordered());
  EXPECT_FALSE(Filter(type, "score > 1", {}, Filter::Kind::query).ordered());
  std::vector<SerializedSample> ascending;
  for (const char* json : {R"({"name":"b"})", R"({"name":"a"})", R"({"name":"a","score":-1})",
                           R"({"name":"a","score":2})", R"({"name":"a","score":"NaN"})"}) {
    ascending.push_back(encode(from_json(type, json), Representation::xcdr2));
  }
  for (std::size_t i = 0; i < ascending.size(); ++i) {
    for (std::size_t j = 0; j < ascending.size(); ++j) {
      EXPECT_EQ(query.compare(ascending[i].payload(), ascending[j].payload()), (i > j) - (i < j));
    }
  }
}

TEST(Filter, SeesWhatTheReaderWouldDecode) {
  for (const std::string notes : {"@appendable", "@mutable"}) {
    const DynamicType writer =
        last_type(notes + " struct T { string a; long b; sequence<long> c; };");
    const DynamicType reader = last_type(
        "struct In { @default(\"d\") string s; sequence<long> q; };"
        "union U switch (long) { case -2: @default(3) long x; case 5: long y; };" +
        notes + R"( struct T {
          @try_construct(TRIM) string<2> a; @try_construct(USE_DEFAULT) @default(1) @max(5) long b;
          @try_construct(TRIM) sequence<long, 1> c; @default(9) long d; In e; U u; @optional long f; };)");
    const Filter filter(reader,
                        "a = 'ab' AND b = 1 AND c[0] = 1  AND d = 9 AND e.s = 'd' AND e <> null "
                        "AND e.q[0] = null AND u._d = -2 AND u.x = 3 AND u.y = null AND f = null");
    for (const Representation representation : both_xcdr) {
      const DynamicData sent = from_json(writer, R"({"a":"abc","b":6,"c":[1,2]})");
      EXPECT_TRUE(filter.matches(encode(sent, representation).payload())) << notes;
    }
  }
}

TEST(Filter, AgreesWithDecodingOnDamagedSamples) {
  unsigned decoded = 0;
  for (const char* extensibility : {"@final", "@appendable", "@mutable"}) {
    const DynamicType type = track_type(extensibility);
    const Filter filter(type, "order = 0 AND grid[1][1] > 2 AND id < 0");
    const DynamicData data = track_sample(type);
    DynamicData read;
    for (unsigned seed = 0; seed < 200; ++seed) {
      SerializedSample sample = encode(data, both_xcdr[seed / 4 % 2]);
      sample.body = damaged(sample.body, seed);
      const bool matched = filter.matches(sample.payload());
      if (!decode(type, sample.payload(), read)) continue;
      ++decoded;
      EXPECT_EQ(matched, read.get<int>("order") == 0 && read.get<int>("grid[1][1]") > 2 &&
                             read.get<int>("id") < 0)
          << extensibility << ' ' << seed;
    }
    EXPECT_FALSE(Filter(type, "NOT id = 1").matches({{}, Encapsulation::parameter_list_cdr2_big}));
  }
  EXPECT_GT(decoded, 100U);
}

}  // namespace
}  // namespace gannet::xtypes
