#include "xtypes/dynamic/translator.hpp"

#include <cmath>
#include <random>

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

// One Fast DDS writer's samples of a single long double, in the order of their bytes on the wire.
class LongDoubleWriter {
 public:
  std::optional<long double> send(const char* hex) { return send(from_hex(hex)); }
  std::optional<long double> send(std::span<const std::byte> bytes) {
    const auto payload = translator_->translate(bytes, Encapsulation::cdr_little, false);
    DynamicData sample;
    if (!payload || !decode(type_, *payload, sample)) return std::nullopt;
    return sample.get<long double>("value");
  }

 private:
  const DynamicType type_ = last_type("@final struct T { long double value; };");
  const std::unique_ptr<Translator> translator_ = Translator::from_peer(
      {type_.share(), Dialect::fast_dds_3, Representation::xcdr1}, {type_.share()});
};

TEST(Translator, TellsTheFormatOfALongDoubleFromItsWritersValues) {
  LongDoubleWriter x86;
  EXPECT_EQ(x86.send("00000000000000c0 ff3f 3412ff7f0000"), 1.5L);
  EXPECT_EQ(x86.send("00000000000000a0 00c0 00000000f83f"), -2.5L);
  EXPECT_EQ(x86.send("0000000000000000 0000 00000000ff3f"), 0.0L);

  LongDoubleWriter aarch64;
  EXPECT_EQ(aarch64.send("0000000000000000 0000000000000000"), 0.0L);
  EXPECT_EQ(aarch64.send("0000000000000030 333333333333fd3f"), static_cast<long double>(0.3));
  EXPECT_EQ(aarch64.send("0000000000000000 000000000000ff3f"), 1.0L);
}

TEST(Translator, RefusesALongDoubleThatMayMeanSeveralNumbers) {
  // One on AArch64, zero on x86-64, and 1.9375 on Windows.
  EXPECT_EQ(LongDoubleWriter().send("0000000000000000 000000000000ff3f"), std::nullopt);
  EXPECT_EQ(LongDoubleWriter().send("00000000000000a0 00c0 00000000f83f"), std::nullopt);
  EXPECT_EQ(LongDoubleWriter().send("0000000000000000 000000000080ff7f"), std::nullopt);  // NaN
}

TEST(Translator, NoOrdinaryLongDoubleIsMisreadWhateverItsFormatAndPadding) {
  std::mt19937_64 random(1);
  int refused = 0;
  for (int writer_number = 0; writer_number < 200; ++writer_number) {
    LongDoubleWriter writer;
    for (int sample = 0; sample < 20; ++sample) {
      const std::uint64_t mantissa = (random() | std::uint64_t{1} << 63) >> 11 << 11;
      const int exponent = static_cast<int>(random() % 2000) - 1000;
      const long double number = std::ldexp(static_cast<long double>(mantissa), exponent - 63);
      const auto biased = static_cast<std::uint64_t>(std::int64_t{0x3fff} + exponent);
      const std::array x87{mantissa, random() << 16 | biased};
      const std::array binary128{mantissa << 49, biased << 48 | mantissa << 1 >> 16};
      const auto read = writer.send(std::as_bytes(std::span(writer_number % 2 ? x87 : binary128)));
      refused += read ? 0 : 1;
      ASSERT_EQ(read.value_or(number), number);
    }
  }
  EXPECT_LT(refused, 200);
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
