#include <gtest/gtest.h>

#include <algorithm>
#include <numeric>

#include "evolution.views.hpp"
#include "kinds.views.hpp"
#include "tests/xtypes/generated/helpers.hpp"
#include "tests/xtypes/generated/samples.hpp"

namespace gannet::xtypes::testing {
namespace {

// Builds in a dirty buffer, and allows no allocation.
template <class T, class Steps>
std::pair<BuildResult, Encoded> built(Representation representation, const Steps& steps,
                                      std::size_t room = 100'000) {
  Bytes buffer(room, std::byte{0xaa});
  TopicTraits<T>::support();
  const std::size_t start = allocations();
  Builder<T> builder(buffer, representation);
  steps(builder);
  const BuildResult result = builder.finish();
  EXPECT_EQ(allocations(), start);
  buffer.resize(result.size);
  return {result, {buffer, result.encapsulation}};
}

template <class T, class Steps>
void expect_built(const T& expected, const Steps& steps) {
  for (const Representation representation : {xcdr1, xcdr2}) {
    const auto [result, bytes] = built<T>(representation, steps);
    ASSERT_TRUE(result) << result.message();
    EXPECT_EQ(decoded<T>(bytes), expected);
    // In XCDR1 a member that is built in place has the longer of two equivalent headers.
    EXPECT_TRUE(representation == xcdr1 || bytes.body == encoded(expected, xcdr2).body) << expected;
  }
}

template <class T>
void expect_every_member_built() {
  const T s = full_sample<T>();
  expect_built(T{}, [](Builder<T>&) {});
  expect_built(s, [&](Builder<T>& b) {
    b.flag(s.flag)
        .byte(s.byte)
        .tiny(s.tiny)
        .letter(s.letter)
        .wide_letter(s.wide_letter)
        .small(s.small)
        .medium(s.medium);
    b.second(s.second)
        .large(s.large)
        .single(s.single)
        .real(s.real)
        .quad(s.quad)
        .text(s.text)
        .wide(s.wide)
        .color(s.color);
    b.flags(s.flags).bits(s.bits).point(s.point);
    b.build_named().name("name").rank(9);
    b.maybe(4.5);
    const std::span<std::int32_t> grid = b.build_grid();
    b.build_colors().append(common::Color::GREEN);
    std::ranges::copy(s.reals, b.build_reals(3).begin());
    b.shorts(s.shorts).booleans(s.booleans);
    b.build_points().append({3, 4}).build_element().x(5).y(6);
    b.build_texts().append("a").append("").append("bcde");
    std::ranges::copy(s.masks, b.build_masks(2).begin());
    b.counts(s.counts).names(s.names).boxed(8);
    std::iota(grid.begin(), grid.end(), 1);
  });
}

TEST(Builder, WritesOrdinaryXcdr) {
  expect_every_member_built<kinds::Final>();
  expect_every_member_built<kinds::Mutable>();
  expect_built(kinds::Large{.bytes = std::vector<std::uint8_t>(70'000, 7), .far = 1}, [](auto& b) {
    const std::span<std::uint8_t> bytes = b.build_bytes(70'000);
    b.far(1);
    std::ranges::fill(bytes, 7);
  });
  expect_built(kinds::Image{.width = 3, .rows = {{}, {2.5}}}, [](auto& b) {
    auto rows = b.width(3).build_rows();
    rows.build_element(0);
    rows.build_element(1)[0] = 2.5;
  });
  expect_built(after::Appended{.a = 1}, [](auto& b) { b.a(1); });
  kinds::Unions unions;
  unions.a.number(7, 2);
  unions.b.list({1});
  unions.c._default();
  expect_built(unions, [](auto& b) {
    b.build_a()._d(2).number(7);
    b.build_b().build_list(1)[0] = 1;
    b.build_c()._d(false);
  });
}

// Sets the members whose bits are in `chosen`, in the builder and in `scan` alike.
void set_some(unsigned chosen, Builder<kinds::Scan>& builder, kinds::Scan& scan) {
  const auto has = [&](int bit) { return (chosen >> bit & 1) != 0; };
  if (has(0)) {
    auto mark = builder.build_mark();
    if (has(1)) mark.place(scan.mark.place = {1, 2});
    if (has(2)) mark.build_named().name(scan.mark.named.name = "a").rank(scan.mark.named.rank = 3);
  }
  if (has(3)) builder.flag(scan.flag = true);
  if (has(4)) builder.raw(scan.raw = 4);
  if (has(5)) builder.level(scan.level = 5);
  if (has(6)) builder.count(scan.count = 6);
  if (has(7)) std::ranges::fill(builder.build_values(scan.values.size()), 8);
}

TEST(Builder, WritesAnyChoiceOfMembersAsTheCodecDoesOrFindsNoRoom) {
  for (const Representation representation : {xcdr1, xcdr2}) {
    for (unsigned chosen = 0; chosen < 256; ++chosen) {
      SCOPED_TRACE(chosen);
      kinds::Scan scan;
      scan.values.assign(chosen >= 128 ? 2 : 0, 8);
      const auto steps = [&](Builder<kinds::Scan>& builder) { set_some(chosen, builder, scan); };
      const Bytes body = built<kinds::Scan>(representation, steps, 200).second.body;
      ASSERT_EQ(body, encoded(scan, representation).body);
      ASSERT_TRUE(built<kinds::Scan>(representation, steps, body.size()).first);
      for (std::size_t room = 0; room < body.size(); ++room) {
        ASSERT_EQ(built<kinds::Scan>(representation, steps, room).first.error, BuildError::no_room);
      }
    }
  }
}

TEST(Builder, MisuseIsAnErrorThatNamesTheMember) {
  using Image = Builder<kinds::Image>;
  using enum BuildError;
  const std::tuple<void (*)(Image&), BuildError, const char*> cases[] = {
      {[](Image& b) { b.width(1).height(2); }, out_of_order, "height"},
      {[](Image& b) { b.width(1).width(2); }, out_of_order, "width"},
      {[](Image& b) { b.build_header().name("far too long"); }, invalid_value, "name"},
      {[](Image& b) { b.build_parts().append({}).append({}).append({}); }, invalid_value, "parts"},
      {[](Image& b) {
         EXPECT_TRUE(b.build_data(1000).empty() && b.build_rows().build_element(1).empty());
       },
       no_room, "data"},
      {[](Image& b) { b.build_data(SIZE_MAX); }, invalid_value, "data"},
      {[](Image& b) {
         auto header = b.build_header();
         b.build_parts().build_element();
         header.rank(1);
       },
       closed, "parts"},
      {[](Image& b) {
         b.build_header().name("a").rank(1).rank(2);
         b.height(1);
       },
       out_of_order, "rank"},
      {[](Image& b) { EXPECT_TRUE(b.finish()); }, closed, ""},
      {[](Image& b) { EXPECT_TRUE(Image(std::move(b)).finish()); }, closed, ""},
  };
  for (const auto& [steps, error, member] : cases) {
    const BuildResult result = built<kinds::Image>(xcdr2, steps, 200).first;
    EXPECT_TRUE(result.error == error && result.member == member && result.size == 0)
        << result.message();
  }
  EXPECT_EQ(built<kinds::ByNumber>(xcdr1, [](auto& b) { b.number(1).text("a"); }).first.error,
            out_of_order);
  EXPECT_EQ(built<kinds::ByNumber>(xcdr1, [](auto& b) { b._d(3).number(1); }).first.error,
            invalid_value);
  EXPECT_EQ(built<before::Strict>(xcdr1, [](auto& b) { b.number(10); }).first.message(),
            "the value is beyond its bound or range, at member 'number'");
  EXPECT_EQ(built<kinds::Pose>(Representation::xml, [](auto&) {}).first.error, unsupported);
  const auto descend = [](Builder<kinds::Node>& b) {
    NestedBuilder<kinds::Node> node = b.build_next();
    for (int level = 2; level < 65; ++level) node = node.build_next();
  };
  EXPECT_EQ(built<kinds::Node>(xcdr2, descend).first.error, too_deep);
  Bytes buffer(64);
  EXPECT_EQ(Builder<kinds::Pose>(std::span(buffer).subspan(1)).finish().error, misaligned);
  for (std::size_t room = encoded(kinds::Mutable{}, xcdr1).body.size(); room-- > 0;) {
    ASSERT_EQ(built<kinds::Mutable>(xcdr1, [](auto&) {}, room).first.error, no_room);
  }
}

TEST(Builder, GoesOnAfterAMove) {
  Bytes buffer(64);
  Builder<kinds::Pose> first(buffer);
  first.x(1);
  Builder<kinds::Pose> second = std::move(first);
  second.z(3);
  const BuildResult result = second.finish();
  EXPECT_EQ(decoded<kinds::Pose>({std::span(buffer).first(result.size), result.encapsulation}),
            (kinds::Pose{1, 0, 3}));
}

TEST(Builder, ClosesWhatWasOpenAtAMove) {
  Bytes buffer(200);
  Builder<kinds::Scan> first(buffer);
  first.build_mark().place({1, 2});
  Builder<kinds::Scan> second = std::move(first);
  second.raw(4);
  const BuildResult result = second.finish();
  EXPECT_EQ(decoded<kinds::Scan>({std::span(buffer).first(result.size), result.encapsulation}),
            (kinds::Scan{.mark = {.place = {1, 2}}, .raw = 4}));
}

template <class T>
void expect_every_member_seen() {
  const T s = full_sample<T>();
  for (const auto [representation, order] : every_encoding) {
    const Encoded bytes = encoded(s, representation, order);
    const View<T> v(bytes);
    ASSERT_TRUE(v);
    T seen{v.flag(),
           v.byte(),
           v.tiny(),
           v.letter(),
           v.wide_letter(),
           v.small(),
           v.medium(),
           v.second(),
           v.large(),
           v.single(),
           v.real(),
           v.quad(),
           std::string(v.text()),
           v.wide(),
           v.color(),
           v.flags(),
           v.bits(),
           {v.point().x(), v.point().y()},
           common::Named{std::string(v.named().value().name()), v.named()->rank()},
           v.maybe()};
    for (std::size_t i = 0; i < v.grid().size(); ++i) seen.grid.at(i / 3).at(i % 3) = v.grid()[i];
    std::ranges::copy(v.colors(), seen.colors.begin());
    std::ranges::copy(v.reals(), std::back_inserter(seen.reals));
    std::ranges::copy(v.shorts(), std::back_inserter(seen.shorts));
    std::ranges::copy(v.masks(), std::back_inserter(seen.masks));
    for (const bool each : v.booleans()) seen.booleans.push_back(each);
    for (const View<common::Point> point : v.points())
      seen.points.push_back({point.x(), point.y()});
    for (const std::string_view text : v.texts()) seen.texts.emplace_back(text);
    seen.counts.insert(v.counts().begin(), v.counts().end());
    for (const auto [key, named] : v.names())
      seen.names[std::string(key)] = {std::string(named.name()), named.rank()};
    seen.boxed = v.boxed();
    EXPECT_EQ(seen, s);
    EXPECT_EQ(v.shorts().span().has_value(), order == std::endian::native);
    EXPECT_THROW(v.reals()[3], std::out_of_range);
    EXPECT_THROW(v.points()[2], std::out_of_range);
  }
}

TEST(View, ReadsEveryKindInEitherByteOrder) {
  expect_every_member_seen<kinds::Appendable>();
  expect_every_member_seen<kinds::Mutable>();
  kinds::Unions unions{.last = 2};
  unions.a.text("text");
  unions.c._default();
  for (const auto [representation, order] : every_encoding) {
    const Encoded bytes = encoded(unions, representation, order);
    const View<kinds::Unions> v(bytes);
    EXPECT_TRUE(v.a()._d() == 3 && v.a().text() == "text" && !v.a().number() &&
                v.b().list().value().empty() && !v.c()._d() && !v.c().real() && v.last() == 2);
  }
}

TEST(View, PointsIntoThePayloadAndAllocatesNothing) {
  const Encoded bytes =
      encoded(kinds::Image{.header = {"camera"}, .data = {1, 2, 3}, .valid = "yes"}, xcdr2);
  const std::size_t start = allocations();
  const View<kinds::Image> image(bytes);
  const std::span<const std::uint8_t> data = image.data();
  const std::string_view name = image.header().name();
  EXPECT_EQ(allocations(), start);
  EXPECT_EQ(static_cast<const void*>(name.data()), &bytes.body[12]);
  EXPECT_EQ(static_cast<const void*>(data.data()), &bytes.body[36]);
  EXPECT_TRUE(data.size() == 3 && name == "camera" && image.valid() == "yes");
}

TEST(View, ReadsEvolvedTypes) {
  for (const auto [representation, order] : every_encoding) {
    const Encoded shorter = encoded(before::Appended{9}, representation, order);
    const View<after::Appended> appended(shorter);
    EXPECT_TRUE(appended && appended.a() == 9 && appended.b() == 7 && !appended.c() &&
                appended.d() == "new" && appended.e()[1] == 0);
    const Encoded reordered = encoded(before::Keyed{1, 2, "gone"}, representation, order);
    const View<after::Keyed> keyed(reordered);
    EXPECT_TRUE(keyed && keyed.a() == 1 && keyed.id() == 2 && keyed.added() == 1.5 &&
                !keyed.vital());
  }
}

TEST(View, StaysInBoundsWhenTheBytesAreWrongOrChange) {
  Encoded bytes =
      encoded(kinds::Image{.header = {"camera"}, .data = {1, 2, 3}, .parts = {{}}}, xcdr2);
  const View<kinds::Image> truncated({std::span(bytes.body).first(38), bytes.encapsulation});
  EXPECT_TRUE(!truncated && truncated.data().empty() && truncated.header().rank() == 5);
  const View<kinds::Image> image(bytes);
  ASSERT_TRUE(image);
  std::ranges::fill(bytes.body, std::byte{0xff});
  EXPECT_TRUE(image.data().empty() && image.parts().empty() && !image.header() &&
              image.valid().empty());
}

}  // namespace
}  // namespace gannet::xtypes::testing
