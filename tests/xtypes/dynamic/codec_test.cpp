#include "tests/xtypes/dynamic/fixtures.hpp"
#include "xtypes/dynamic/dynamic_support.hpp"
#include "xtypes/filter/filter.hpp"

namespace gannet::xtypes {
namespace {

TEST(DynamicCodec, WritesTheBytesOfTheSpecificationAndOfEachDialect) {
  using enum Representation;
  using enum Dialect;
  const struct {
    const char* idl;
    const char* json;
    Representation representation;
    Dialect dialect;
    const char* bytes;
  } cases[] = {
      {"@final struct T { octet a; double b; };", R"({"a":1,"b":2})", xcdr1, standard,
       "01000000 00000000 4000000000000000"},
      {"struct T { octet a; double b; };", R"({"a":1,"b":2})", xcdr2, standard,
       "0000000c 01000000 4000000000000000"},
      {"@final struct T { long double a; };", R"({"a":1})", xcdr2, standard,
       "3fff0000 00000000 00000000 00000000"},
      {"@final struct T { @optional short a, b; };", R"({"b":1})", xcdr2, standard, "00 01 0001"},
      {"@final struct T { @optional short a, b; };", R"({"b":1})", xcdr1, standard,
       "00000000 00010002 0001"},
      {"@mutable struct T { @key short a; string b; sequence<long> c; };", R"({"b":"x","c":[3]})",
       xcdr2, standard,
       "00000020 90000000 00000000 50000001 00000002 78000000 60000002 00000001 00000003"},
      {"@mutable struct T { @key double a; @id(20000) octet b; };", "{}", xcdr1, standard,
       "40000008 0000000000000000 7f010008 00004e20 00000001 00000000 3f020000"},
      {"@mutable union U switch (short) { case 4: octet a; };", R"({"a":9})", xcdr2, standard,
       "0000000d 90000000 00040000 00000001 09"},
      {"@final struct T { wstring a; };", R"({"a":"é"})", xcdr2, standard, "00000002 00e9"},
      {"@final struct T { wstring a; };", R"({"a":"é"})", xcdr2, fast_dds_3, "00000001 00e9"},
      {"@final struct T { wstring a; wchar b; };", R"({"a":"é","b":"A"})", xcdr1, fast_dds_2,
       "00000001 000000e9 00000041"},
      {"module dds_ { @final struct T_ { wstring a; }; };", R"({"a":"é"})", xcdr1, standard,
       "00000001 000000e9"},
      {"enum E { A, B }; @final struct T { E e[1]; };", R"({"e":["B"]})", xcdr2, cyclone,
       "00000004 00000001"},
      {"enum E { A, B }; @final struct T { E e[1]; };", R"({"e":["B"]})", xcdr2, fast_dds_3,
       "00000001"},
      {"@final struct T { map<string, octet> m; };", R"({"m":{"":7}})", xcdr2, standard,
       "0000000a 00000001 00000001 00 07"},
      {"@final struct T { map<string, octet> m; };", R"({"m":{"":7}})", xcdr2, fast_dds_3,
       "00000001 00000001 00 07"},
  };
  for (const auto& each : cases) {
    SCOPED_TRACE(each.idl);
    const DynamicData data = from_json(last_type(each.idl), each.json);
    const SerializedSample sample =
        encode(data, each.representation, std::endian::big, each.dialect);
    EXPECT_EQ(sample.body, from_hex(each.bytes));
    DynamicData back;
    EXPECT_TRUE(decode(data.type(), sample.payload(), back) && back == data);
  }
}

TEST(DynamicCodec, RandomSamplesRoundTripInEveryFormat) {
  DynamicData back;
  for (const DynamicType& type : kinds_of_topic()) {
    for (unsigned seed = 0; seed < 32; ++seed) {
      const DynamicData data = random_sample(type, seed);
      const auto order = seed / 2 % 2 == 0 ? std::endian::little : std::endian::big;
      const auto dialect = static_cast<Dialect>(seed / 4 % 4);
      const SerializedSample sample = encode(data, both_xcdr[seed % 2], order, dialect);
      const DecodeResult result = decode(type, sample.payload(), back);
      ASSERT_TRUE(result && back == data) << type.name() << ' ' << seed << ' ' << result.message();
    }
  }
}

TEST(DynamicCodec, ALongMemberGetsAnExtendedHeader) {
  DynamicData data(kinds_library().find("kinds::Large"));
  data.resize("bytes", 70000).set("bytes[69999]", 1).set("far", 2);
  const SerializedSample sample = encode(data, Representation::xcdr1, std::endian::big);
  EXPECT_TRUE(
      std::ranges::equal(std::span(sample.body).first(12), from_hex("7f010008 00000000 00011174")));
  DynamicData back;
  EXPECT_TRUE(decode(data.type(), sample.payload(), back) && back == data);
}

TEST(DynamicCodec, ReadsWhatOnlyOthersSend) {
  const auto read = [](const char* idl, Encapsulation encapsulation, const char* bytes) {
    DynamicData data;
    const DecodeResult result = decode(last_type(idl), {from_hex(bytes), encapsulation}, data);
    return result ? to_json(data) : result.message();
  };
  using enum Encapsulation;
  // A vendor's parameter, an ignored one, a needlessly extended one, and the end as Cyclone has it.
  EXPECT_EQ(read("@mutable struct T { short a; };", parameter_list_big,
                 "80000004 ffffffff 3f030000 7f010008 00000000 00000002 00050000 7f020000"),
            R"({"a":5})");
  EXPECT_EQ(read("@mutable union T switch (short) { case 1: short a; };", parameter_list_big,
                 "40000002 00010000 7f030002 00090000 00010002 00050000 3f020000"),
            R"({"discriminator":1,"a":5})");
  EXPECT_EQ(read("@final struct T { map<short, short> m; };", cdr_big,
                 "00000003 00020001 00010001 00020007"),
            R"({"m":{"1":1,"2":7}})");
  EXPECT_EQ(read("struct T { octet a; @default(3) long b; };", cdr_big, "01000000"),
            R"({"a":1,"b":3})");
  // Once a member is missing, so is a later one that would fit in the padding.
  EXPECT_EQ(read("struct T { short a; long b; @default(3) short c; };", cdr_big, "00010000"),
            R"({"a":1,"b":0,"c":3})");
  EXPECT_EQ(read("@final struct T { string s; };", cdr_big, "00000000"), R"({"s":""})");
  EXPECT_EQ(read("@final struct T { boolean b; };", cdr_big, "02"),
            "member 'b': a boolean is neither 0 nor 1");
  EXPECT_EQ(read("@final struct T { string s; };", cdr_big, "00000001 41"),
            "member 's': a string has no terminator");
  EXPECT_EQ(read("@final struct T { long a; };", delimited_cdr2_big, "00000000"),
            "the encapsulation does not fit the type");
}

TEST(DynamicCodec, AnUnknownDiscriminatorTakesItsDefaultAndKeepsTheCase) {
  const auto type = [](const char* extensibility, const char* more, const char* labels) {
    std::string text = "enum E { A, @default_literal B";
    text.append(more).append("};").append(extensibility);
    text.append(" union U switch (@try_construct E) { case A: octet a; ").append(labels);
    return last_type(text.append(" long b; }; @final struct T { U u; long last; };"));
  };
  for (const char* extensibility : {"@final", "@appendable", "@mutable"}) {
    const DynamicType older = type(extensibility, "", "case B:");
    const char* const expected = R"({"u":{"discriminator":"B","b":5},"last":6})";
    const DynamicData sent = from_json(type(extensibility, ", C", "case B: case C:"),
                                       R"({"u":{"discriminator":"C","b":5},"last":6})");
    for (const Representation representation : both_xcdr) {
      const SerializedSample sample = encode(sent, representation);
      DynamicData read;
      ASSERT_TRUE(decode(older, sample.payload(), read));
      EXPECT_EQ(to_json(read), expected);
      EXPECT_TRUE(
          Filter(older, "u.discriminator = B AND u.b = 5 AND last = 6").matches(sample.payload()));
    }
  }
}

TEST(DynamicCodec, TrimmingLeavesNoHalfOfASurrogatePair) {
  const DynamicType bounded = last_type("struct T { @try_construct(TRIM) wstring<2> a, b; };");
  const DynamicData sent =
      from_json(last_type("struct T { wstring a, b; };"), R"({"a":"x😀","b":"😀x"})");
  for (const Dialect dialect : {Dialect::standard, Dialect::fast_dds_2, Dialect::fast_dds_3}) {
    const SerializedSample sample = encode(sent, Representation::xcdr1, std::endian::big, dialect);
    DynamicData read;
    ASSERT_TRUE(decode(bounded, sample.payload(), read));
    EXPECT_EQ(to_json(read), R"({"a":"x","b":"😀"})");
    EXPECT_TRUE(Filter(bounded, "a = 'x' AND b = '😀'").matches(sample.payload()));
  }
}

TEST(RandomSample, OfAWidelyBranchingTypeStaysSmall) {
  const DynamicType type =
      last_type("@final struct T { @optional T a, b, c, d, e, f, g, h, i, j; };");
  EXPECT_LT(encode(random_sample(type, 1), Representation::xcdr2).body.size(), 100'000U);
}

TEST(DynamicCodec, RefusesALengthBeyondTheDataBeforeAllocating) {
  const auto body = from_hex("7ffffff0 00000000");
  for (const std::string member :
       {"string", "wstring", "sequence<double>", "sequence<string>", "map<long, long>"}) {
    const DynamicType type = last_type("@final struct T { " + member + " m; };");
    DynamicData data(type);
    DecodeResult result;
    EXPECT_EQ(
        allocations_during([&] { result = decode(type, {body, Encapsulation::cdr_big}, data); }),
        0U);
    EXPECT_TRUE(mentions(result.message(), "past the end")) << member;
  }
}

TEST(DynamicCodec, LimitsNestingAndMemory) {
  const DynamicType list = last_type("@final struct T { @optional T next; };");
  std::vector<std::byte> body(max_nesting, std::byte{1});
  body.push_back({});
  DynamicData data;
  EXPECT_TRUE(
      mentions(decode(list, {body, Encapsulation::cdr2_big}, data).message(), "deeper than 64"));
  ASSERT_TRUE(decode(list, {std::span(body).subspan(1), Encapsulation::cdr2_big}, data));
  DynamicData deeper(list);
  deeper.set("next", data);
  EXPECT_TRUE(mentions(error_of([&] { encode(deeper, Representation::xcdr2); }), "deeper than 64"));

  // Each element is sent empty, and would take 100 MB.
  const DynamicType large =
      last_type("struct E { octet a[100000000]; }; @final struct T { sequence<E> s; };");
  EXPECT_TRUE(mentions(
      decode(large, {from_hex("00000008 00000001 00000000"), Encapsulation::cdr2_big}, data)
          .message(),
      "more memory"));
  EXPECT_TRUE(mentions(error_of([] { last_type("struct T { string s[200000000]; };"); }),
                       "limit of 4 GiB"));
}

TEST(DynamicCodec, DamagedSamplesAreRefusedOrValid) {
  DynamicData data;
  unsigned refused = 0;
  for (const char* name : {"Final", "Appendable", "Mutable", "Unions", "Sum", "Image"}) {
    const DynamicType type = kinds_library().find(std::string("kinds::") + name);
    for (unsigned seed = 0; seed < 150; ++seed) {
      SerializedSample sample = encode(random_sample(type, seed / 8), both_xcdr[seed / 4 % 2]);
      sample.body = damaged(sample.body, seed);
      if (!decode(type, sample.payload(), data)) {
        ++refused;
        continue;
      }
      DynamicData again;
      EXPECT_TRUE(decode(type, encode(data, Representation::xcdr2).payload(), again) &&
                  again == data)
          << name << ' ' << seed;
    }
  }
  EXPECT_GT(refused, 200U);
}

TEST(DynamicSupport, AllocatesNothingOnceWarm) {
  for (const char* name : {"kinds::Mutable", "kinds::Final", "kinds::OddKeys"}) {
    const DynamicType type = kinds_library().find(name);
    const auto support = make_dynamic_support(type);
    const DynamicData data = random_sample(type, 1);
    std::vector<std::byte> body(support->size_bound(&data, Representation::xcdr2));
    DynamicData back;
    Key key;
    bool succeeded = false;
    const auto exchange = [&] {
      support->key_of_sample(&data, key);
      succeeded =
          support->serialize(&data, Representation::xcdr2, body) == body.size() &&
          support->deserialize({body, support->encapsulation(Representation::xcdr2)}, &back);
    };
    exchange();
    const std::function<void()> action = exchange;
    EXPECT_EQ(allocations_during(action), 0U) << name;
    EXPECT_TRUE(succeeded && back == data);
    EXPECT_EQ(support->serialize(&data, Representation::xcdr2, std::span(body).subspan(1)),
              std::nullopt);
  }
}

TEST(DynamicSupport, KeysAgreeAmongSamplesPayloadsAndKeyPayloads) {
  for (const DynamicType& type : kinds_of_topic()) {
    const auto support = make_dynamic_support(type);
    for (unsigned seed = 0; seed < 8 && support->keyed(); ++seed) {
      SCOPED_TRACE(type.name() + ' ' + std::to_string(seed));
      const DynamicData data = random_sample(type, seed);
      Key key;
      Key other;
      support->key_of_sample(&data, key);
      const auto representation = static_cast<Representation>(seed % 3);
      EXPECT_TRUE(support->key_of_payload(encode(data, representation).payload(), other) &&
                  other == key);
      std::vector<std::byte> body;
      const Encapsulation encapsulation = support->key_payload(key, both_xcdr[seed % 2], body);
      EXPECT_TRUE(support->key_of_key_payload({body, encapsulation}, other) && other == key);
      DynamicData holder = random_sample(type, seed + 100);
      ASSERT_TRUE(support->key_to_sample(key, &holder));
      support->key_of_sample(&holder, other);
      EXPECT_EQ(other, key);
    }
  }
  const DynamicType type = kinds_library().find("kinds::ShortKey");
  DynamicData data = from_json(type, R"({"id":1,"x":2})");
  ASSERT_TRUE(make_dynamic_support(type)->key_to_sample(from_hex("00000009"), &data));
  EXPECT_EQ(to_json(data), R"({"id":9,"x":2})");
}

TEST(DynamicSupport, RefusesOtherTypes) {
  const auto support = make_dynamic_support(last_type("struct A { long a; };"));
  std::array<std::byte, 64> body{};
  const DynamicData alike(last_type("struct A { long a; };"));
  const DynamicData other(last_type("struct A { string a; };"));
  EXPECT_EQ(support->serialize(&alike, Representation::xcdr2, body), 8U);
  EXPECT_EQ(support->serialize(&other, Representation::xcdr2, body), std::nullopt);
  EXPECT_TRUE(mentions(error_of([] { make_dynamic_support(DynamicType::string()); }),
                       "a structure or a union"));
}

TEST(SerializedSupport, PassesBytesThroughAndConvertsOtherEncapsulations) {
  const DynamicType type = kinds_library().find("kinds::LongKey");
  const auto support = make_serialized_support("Named", type);
  const auto written = [&](const SerializedSample& sample) {
    std::vector<std::byte> body(support->size_bound(&sample, Representation::xcdr2));
    body.resize(support->serialize(&sample, Representation::xcdr2, body).value());
    return body;
  };
  const DynamicData data = random_sample(type, 3);
  SerializedSample native = encode(data, Representation::xcdr2);
  EXPECT_EQ(written(encode(data, Representation::xcdr1, std::endian::big)), native.body);
  native.body.push_back(std::byte{0xee});
  EXPECT_EQ(written(native), native.body);

  SerializedSample received;
  EXPECT_TRUE(support->deserialize(native.payload(), &received) && received == native);
  Key key;
  Key expected;
  make_dynamic_support(type)->key_of_sample(&data, expected);
  SerializedSample holder;
  ASSERT_TRUE(support->key_to_sample(expected, &holder));
  for (const SerializedSample* sample : {&native, &holder}) {
    support->key_of_sample(sample, key);
    EXPECT_EQ(key, expected);
  }
  EXPECT_EQ(support->name(), "Named");
}

TEST(SerializedSupport, WithoutATypeSendsOneEncapsulation) {
  const auto support = make_serialized_support("Opaque", Encapsulation::delimited_cdr2_little);
  EXPECT_EQ(support->default_representation(), Representation::xcdr2);
  EXPECT_FALSE(support->keyed() || support->type());
  SerializedSample sample{Encapsulation::delimited_cdr2_little, from_hex("010203")};
  std::vector<std::byte> body(3);
  EXPECT_TRUE(support->serialize(&sample, Representation::xcdr2, body) == 3U &&
              body == sample.body);
  sample.encapsulation = Encapsulation::cdr_big;
  EXPECT_EQ(support->serialize(&sample, Representation::xcdr2, body), std::nullopt);
}

}  // namespace
}  // namespace gannet::xtypes
