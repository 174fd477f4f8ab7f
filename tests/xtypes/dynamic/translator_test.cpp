#include "xtypes/dynamic/translator.hpp"

#include "tests/xtypes/dynamic/fixtures.hpp"

namespace gannet::xtypes {
namespace {

std::vector<std::byte> translated(Translator& translator, const SerializedSample& sample) {
  const Payload payload =
      translator.translate(sample.body, sample.encapsulation, false).value_or(Payload{});
  return {payload.body.begin(), payload.body.end()};
}

TEST(Translator, WritesWideStringsAsEachVendorReadsThem) {
  const DynamicType type = last_type("@final struct T { wstring text; };");
  const SerializedSample own = encode(from_json(type, R"({"text":"hé"})"), Representation::xcdr2);
  const std::pair<Dialect, const char*> forms[] = {
      {Dialect::connext, "03000000 68000000 e9000000 00000000"},
      {Dialect::fast_dds_2, "02000000 68000000 e9000000"},
      {Dialect::fast_dds_3, "02000000 6800 e900"}};
  for (const auto& [dialect, bytes] : forms) {
    const Encoding peer{type.share(), dialect, Representation::xcdr1};
    Translator out({type.share()}, peer);
    EXPECT_EQ(translated(out, own), from_hex(bytes));
    Translator back(peer, {type.share()});
    EXPECT_EQ(translated(back, {Encapsulation::cdr_little, from_hex(bytes)}), own.body);
  }
}

TEST(Translator, IsNotMadeWhereTheBytesAreAlike) {
  const DynamicType type = last_type("@final struct T { long a; string b; };");
  EXPECT_EQ(Translator::to_peer({type.share()}, {type.share(), Dialect::cyclone}), nullptr);
}

TEST(Translator, ALargeSampleGoesThereAndBackAndThenAllocatesNothing) {
  const DynamicType type = last_type("@final struct T { wstring text; sequence<double> values; };");
  std::string json = R"({"text":"x","values":[0.5)";
  for (int index = 1; index < 100'000; ++index) json += ',' + std::to_string(index);
  const SerializedSample own = encode(from_json(type, json + "]}"), Representation::xcdr2);
  const Encoding peer{type.share(), Dialect::connext, Representation::xcdr1};
  Translator out({type.share()}, peer);
  Translator back(peer, {type.share()});
  EXPECT_TRUE(translated(back, {Encapsulation::cdr_little, translated(out, own)}) == own.body);
  EXPECT_EQ(allocations_during([&] { out.translate(own.body, own.encapsulation, false); }), 0U);
}

}  // namespace
}  // namespace gannet::xtypes
