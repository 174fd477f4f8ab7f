// The client's generated types, and the agent's walk over them, against the dynamic codec.
#include <gtest/gtest.h>

#include "shapes.xrce.hpp"
#include "tests/support/process.hpp"
#include "tests/xrce/rig.hpp"
#include "xrce/agent/sample_codec.hpp"
#include "xtypes/dynamic/random_sample.hpp"
#include "xtypes/representation/type_text.hpp"

namespace gannet::xrce::test {
namespace {

using xtypes::Representation;

template <class T>
xtypes::DynamicType announced_type() {
  return xtypes::parse_types(TypeTraits<T>::xml, xtypes::TypeFormat::xml)
      ->find(TypeTraits<T>::name);
}

template <class T>
void expect_agreement() {
  const xtypes::DynamicType type = announced_type<T>();
  SampleCodec codec({std::string(TypeTraits<T>::name), type});
  Scratch to_client;
  Scratch to_dds;
  Scratch from_client;
  const auto sample = std::make_unique<T>();
  for (unsigned seed = 0; seed < 48; ++seed) {
    SCOPED_TRACE(seed);

    const xtypes::DynamicData original = xtypes::random_sample(type, seed);
    // From any writer, to any place in a payload, and back to either representation.
    const auto representation = (seed & 1) != 0 ? Representation::xcdr1 : Representation::xcdr2;
    const auto written = xtypes::encode(original, representation,
                                        (seed & 2) != 0 ? std::endian::big : std::endian::little);
    const Buffer before(seed / 4 % 4);
    const auto data = to_client.encode({}, 1 << 20, [&](Encoder& encoder) {
      encoder.bytes(before);
      codec.to_client(written.payload(), encoder);
    });
    Decoder in(data.value());
    in.bytes(before.size());
    decode(in, *sample);
    ASSERT_TRUE(in.ok() && in.remaining() == 0);

    const Encoding order{.little_endian = (seed & 16) == 0};
    const auto write = from_client.encode(order, 1 << 20, [&](Encoder& encoder) {
      encoder.bytes(before);
      encode(encoder, *sample);
    });
    Decoder out(write.value(), order);
    out.bytes(before.size());
    const auto payload = codec.to_dds(out, seed < 32, representation, to_dds, 1 << 20);
    xtypes::DynamicData again;
    ASSERT_TRUE(xtypes::decode(type, payload.value(), again));
    EXPECT_TRUE(again == original);
  }
}

TEST(FixedTypes, FinalTypesAgreeWithTheDynamicCodec) { expect_agreement<zoo::Final>(); }
TEST(FixedTypes, AppendableTypesAgreeWithTheDynamicCodec) { expect_agreement<zoo::Derived>(); }
TEST(FixedTypes, MutableTypesAgreeWithTheDynamicCodec) { expect_agreement<zoo::Mutable>(); }

template <class T>
std::optional<T> decoded(std::string_view text) {
  const Buffer bytes = hex(text);
  Decoder decoder(bytes, {.little_endian = true});
  T value;
  decode(decoder, value);
  return decoder.ok() ? std::optional(value) : std::nullopt;
}

TEST(FixedTypes, ReadOtherVersionsAndRefuseWhatDoesNotFit) {
  EXPECT_EQ(decoded<zoo::Base>("04000000 05000000"), (zoo::Base{5, 7, zoo::Colour::GREEN}));
  EXPECT_EQ(decoded<zoo::Base>("10000000 05000000 01000000 02000000 ffffffff"),
            (zoo::Base{5, 1, zoo::Colour::BLUE}));
  EXPECT_FALSE(decoded<zoo::Base>("0c000000 05000000 01000000 03000000"));
  EXPECT_EQ(decoded<zoo::Mutable>("10000000 63000020 00000000 0a0000a0 09000000").value().id, 9);
  EXPECT_FALSE(decoded<zoo::Mutable>("08000000 630000a0 00000000"));
  EXPECT_FALSE((decoded<FixedString<2>>("04000000 `abc` 00")));
  EXPECT_FALSE((decoded<FixedVector<char, 2>>("03000000 `abc`")));
  EXPECT_EQ(zoo::Derived{}._cxx_class.view(), "x");
  EXPECT_EQ(zoo::Final{}.text.capacity(), 40U);
}

TEST(FixedTypes, TheGeneratorNamesWhatNeedsAHeap) {
  const auto refusal = [](std::string_view idl) {
    const TemporaryFile file(idl);
    return testing::run({GANNET_IDL, "--xrce", "-o", "/dev/null", file.path()}).errors;
  };
  EXPECT_NE(
      refusal("struct Tree; struct Tree { sequence<Tree> children; };").find("'Tree' is recursive"),
      std::string::npos);
  EXPECT_NE(refusal("struct A { long double x; };").find("'A' has a long double"),
            std::string::npos);
}

}  // namespace
}  // namespace gannet::xrce::test
