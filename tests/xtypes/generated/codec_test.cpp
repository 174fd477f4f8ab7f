#include <gtest/gtest.h>

#include <random>

#include "accessors.hpp"
#include "evolution.views.hpp"
#include "kinds.views.hpp"
#include "tests/xtypes/agreement.hpp"
#include "tests/xtypes/generated/helpers.hpp"
#include "tests/xtypes/generated/samples.hpp"
#include "xtypes/builtin/builtin_types.hpp"

namespace gannet::xtypes::testing {
namespace {

using enum Encapsulation;
constexpr std::endian big = std::endian::big;

template <class T>
void expect_round_trip(const T& sample, const T& other = {}) {
  for (const auto [representation, order] : every_encoding) {
    EXPECT_EQ(decoded(encoded(sample, representation, order), other), sample);
    EXPECT_EQ(decoded(encoded(other, representation, order), sample), other);
  }
}

template <class T>
void expect_bytes(const T& sample, Representation representation, const char* big_endian) {
  EXPECT_EQ(hex(encoded(sample, representation, big).body), hex(unhex(big_endian))) << sample;
  expect_round_trip(sample);
}

kinds::Unions some_unions() {
  kinds::Unions sample{.first = 1, .last = 2};
  sample.a.text("text");
  sample.b.point({1, 2});
  sample.c._default();
  return sample;
}

kinds::Node chain_of(int nodes) {
  kinds::Node first;
  for (kinds::Node* node = &first; --nodes > 0;) node = &*node->next.emplace();
  return first;
}

TEST(Generated, EveryKindRoundTrips) {
  expect_round_trip(full_sample<kinds::Final>());
  expect_round_trip(full_sample<kinds::Appendable>());
  expect_round_trip(full_sample<kinds::Mutable>());
  expect_round_trip(some_unions());
  expect_round_trip(kinds::Node{.value = 1, .children = {{.value = 2}, chain_of(3)}});
  expect_round_trip(kinds::Empties{.all = {{}, {}}});
  expect_round_trip(kinds::Large{.bytes = std::vector<std::uint8_t>(70'000, 7), .far = 1});
  kinds::Term term;
  term.sum({.terms = {{}, {}}});
  term.sum().first->sum({});
  expect_round_trip(term);
}

TEST(Generated, BytesAreThoseOfTheStandard) {
  const wire::Aligned aligned{1, 2.0, 3, "hi"};
  expect_bytes(aligned, xcdr1, "01 00000000000000 4000000000000000 0003 0000 00000003 686900");
  expect_bytes(aligned, xcdr2, "01 000000 4000000000000000 0003 0000 00000003 686900");
  expect_bytes(before::Appended{5}, xcdr1, "00000005");
  expect_bytes(before::Appended{5}, xcdr2, "00000004 00000005");
  const wire::Maybe maybe{.b = 2.0, .c = 2.0};
  expect_bytes(maybe, xcdr1, "0000 0000 0001 0008 4000000000000000 4000000000000000");
  expect_bytes(maybe, xcdr2, "00 01 0000 4000000000000000 4000000000000000");
  const wire::Members members{1, "a", {2}, {3, 4, 5}};
  expect_bytes(members, xcdr1,
               "4000 0002 0001 0000  0001 0006 00000002 6100 0000  0002 0008 00000001 00000002  "
               "0003 0003 030405 00  3f02 0000");
  expect_bytes(members, xcdr2,
               "0000002b 90000000 0001 0000  50000001 00000002 6100 0000  60000002 00000001 "
               "00000002  40000003 00000003 030405");
  expect_bytes(kinds::Large{.far = 1}, xcdr1,
               "0000 0004 00000000  7f01 0008 40004e20 00000004 00000001  3f02 0000");
  expect_bytes(wire::Wide{L"a😀", L'b'}, xcdr2, "00000006 0061 d83d de00 0062");
  expect_bytes(wire::Lists{{before::Mode::ON}, {{"a", 2}}}, xcdr2,
               "00000008 00000001 00000001  00000010 00000001 00000002 6100 0000 00000002");
  expect_bytes(wire::Quad{1.5L}, xcdr1, "3fff8000 00000000 00000000 00000000");
}

TEST(Generated, ReadsEachVendorsDialect) {
  const wire::Wide wide{L"ab", L'c'};
  EXPECT_EQ(
      decoded<wire::Wide>(Encoded{unhex("00000002 0061 0062 0063"), cdr_big, Dialect::fast_dds_3}),
      wide);
  EXPECT_EQ(decoded<wire::Wide>(Encoded{unhex("00000002 00000061 00000062 00000063"), cdr_big,
                                        Dialect::fast_dds_2}),
            wide);
  const Encoded lists{unhex("00000001 00000001  00000001 00000002 6100 0000 00000002"), cdr2_big,
                      Dialect::fast_dds_3};
  EXPECT_EQ(decoded<wire::Lists>(lists), (wire::Lists{{before::Mode::ON}, {{"a", 2}}}));
  EXPECT_EQ(View<wire::Lists>(lists).pairs()[0].second, 2);
  // After an optional member, Cyclone aligns from the body's start and Fast DDS from the member's.
  const wire::Behind behind{1, 2.0};
  EXPECT_EQ(
      decoded<wire::Behind>(Encoded{unhex("7f01 0008 00000000 00000001 01 000000 4000000000000000"),
                                    cdr_big, Dialect::cyclone}),
      behind);
  const Encoded fast{unhex("0000 0001 01 00000000000000 4000000000000000"), cdr_big,
                     Dialect::fast_dds_3};
  EXPECT_EQ(decoded<wire::Behind>(fast), behind);
  EXPECT_EQ(View<wire::Behind>(fast).b(), 2.0);
  // Other length codes, Cyclone's list end, an ignored parameter, and bytes behind the sample.
  const wire::Members members{.a = 1, .b = "a"};
  EXPECT_EQ(decoded<wire::Members>(Encoded{
                unhex("0000001a 40000000 00000002 0001 0000 40000001 00000006 00000002 6100 ffff"),
                parameter_list_cdr2_big}),
            members);
  EXPECT_EQ(
      decoded<wire::Members>(Encoded{
          unhex("3f03 0004 ffffffff 0000 0004 0001 0000 0001 0008 00000002 6100 0000 7f02 0000"),
          parameter_list_big}),
      members);
  // A vendor's own parameters, with the numbers that otherwise extend a header and end the list.
  EXPECT_EQ(decoded<wire::Members>(Encoded{unhex("bf01 0004 ffffffff bf02 0000 0000 0004 0001 0000 "
                                                 "0001 0008 00000002 6100 0000 3f02 0000"),
                                           parameter_list_big}),
            members);
  // Nor is such a parameter the case of a union, or the header of an optional member.
  const Encoded choice{unhex("4000 0001 01000000 8001 0008 4010000000000000 "
                             "0001 0008 4000000000000000 3f02 0000"),
                       parameter_list_big};
  EXPECT_EQ(decoded<kinds::ByFlag>(choice).value().real(), 2.0);
  EXPECT_EQ(View<kinds::ByFlag>(choice).real(), 2.0);
  EXPECT_EQ(decoded<wire::Behind>(
                Encoded{unhex("8000 0000 0000 0001 01 00000000000000 4000000000000000"), cdr_big}),
            behind);
}

TEST(Generated, TrimmingLeavesNoHalfOfASurrogatePair) {
  const Encoded sent{
      unhex("00000000 00000000 00000000 00000000 00000003 00000061 0000d83d 0000de00 "
            "00000000 00000000 00000000 00000000 00000000 00000000 00000000"),
      cdr_big, Dialect::fast_dds_2};
  EXPECT_EQ(decoded<before::Lenient>(sent).value().wide, L"a");
  EXPECT_EQ(View<before::Lenient>(sent).wide(), L"a");
}

TEST(Generated, AppendableTypesEvolve) {
  const after::Appended newer{1, 2, 3, "text", {4, 5}};
  for (const auto [representation, order] : every_encoding) {
    EXPECT_EQ(decoded(encoded(before::Appended{9}, representation, order), newer),
              (after::Appended{9, 7, std::nullopt, "new", {}}));
    EXPECT_EQ(decoded<before::Appended>(encoded(newer, representation, order)),
              before::Appended{1});
    before::Choice without_case;
    without_case._d(2);
    after::Choice choice;
    choice.b("text");
    EXPECT_EQ(decoded<before::Choice>(encoded(choice, representation, order)), without_case);
    EXPECT_EQ(decoded(encoded(without_case, representation, order), choice).value().b(), "two");
  }
  // XCDR1 padding that the sender did not count is no member.
  EXPECT_EQ(decoded<after::Strict>(Encoded{unhex("00000002 6100 0000"), cdr_big}),
            after::Strict{.text = "a"});
}

TEST(Generated, MutableTypesEvolve) {
  for (const auto [representation, order] : every_encoding) {
    const after::Keyed newer{.added = 3, .id = 2, .a = 1};
    after::Keyed with_vital = newer;
    with_vital.vital = 1;
    EXPECT_EQ(decoded(encoded(before::Keyed{1, 2, "x"}, representation, order), with_vital),
              (after::Keyed{.id = 2, .a = 1}));
    EXPECT_EQ(decoded(encoded(newer, representation, order), before::Keyed{.gone = "x"}),
              (before::Keyed{1, 2, ""}));
    EXPECT_FALSE(decoded<before::Keyed>(encoded(with_vital, representation, order)));
    EXPECT_FALSE(View<before::Keyed>(encoded(with_vital, representation, order)));
  }
}

TEST(Generated, TryConstructDiscardsDefaultsOrTrims) {
  const after::Lenient large{"abcdef",  {"ab", "cd", "ef"},
                             {1, 2, 3}, {{1, 1}, {2, 2}},
                             L"a😀",    {after::Mode::BLINK, after::Mode::ON},
                             10,        {.text = "long", .number = 1},
                             77};
  const before::Lenient small{
      "abc", {"a", "c"}, {1, 2}, {{1, 1}}, L"a", {before::Mode::OFF, before::Mode::ON}, 4, {}, 77};
  after::ByMode blinking;
  blinking.a(5, after::Mode::BLINK);
  for (const auto [representation, order] : every_encoding) {
    for (const after::Strict& unfit : {after::Strict{.text = "long"},
                                       {.list = {1, 2, 3}},
                                       {.state = after::Mode::BLINK},
                                       {.number = 10}}) {
      EXPECT_FALSE(decoded<before::Strict>(encoded(unfit, representation, order))) << unfit;
      EXPECT_FALSE(View<before::Strict>(encoded(unfit, representation, order))) << unfit;
    }
    const Encoded bytes = encoded(large, representation, order);
    EXPECT_EQ(decoded<before::Lenient>(bytes), small);
    const View<before::Lenient> view(bytes);
    ASSERT_TRUE(view);
    EXPECT_TRUE(view.text() == "abc" && view.texts().size() == 2 && view.texts()[1] == "c" &&
                view.list().size() == 2 && view.pairs().size() == 1 && view.wide() == L"a" &&
                view.modes()[0] == before::Mode::OFF && view.number() == 4 &&
                view.inner().number() == 0 && view.last() == 77);
    const before::ByMode fallen =
        decoded<before::ByMode>(encoded(blinking, representation, order)).value();
    EXPECT_TRUE(fallen._d() == before::Mode::OFF && fallen.a() == 5);
  }
}

TEST(Generated, SamplesThatBreakTheirTypeAreRefused) {
  for (const Representation representation : {xcdr1, xcdr2}) {
    for (const before::Strict& unfit : {before::Strict{.text = "long"},
                                        {.list = {1, 2, 3}},
                                        {.state = before::Mode{2}},
                                        {.number = 10}}) {
      EXPECT_FALSE(try_encode(unfit, representation)) << unfit;
    }
    EXPECT_FALSE(try_encode(kinds::Padded{.d = common::Small{2}}, representation));
    const auto sample = full_sample<kinds::Mutable>();
    for (std::size_t size = encoded(sample, representation).body.size(); size-- > 0;) {
      Bytes short_buffer(size);
      ASSERT_FALSE(
          TopicTraits<kinds::Mutable>::support().serialize(&sample, representation, short_buffer))
          << size;
    }
  }
}

TEST(Generated, LengthsAreCheckedBeforeAnythingIsAllocated) {
  const TypeSupport& support = TopicTraits<after::Strict>::support();
  const TypeSupport& inflating = TopicTraits<wire::Inflating>::support();
  const Encoded long_text{unhex("7fffffff 6100"), cdr_big};
  const Encoded long_list{unhex("00000001 00 000000 00000002 00000001"), cdr_big};
  // 1,000 elements of a megabyte each, all of whose members are absent.
  Encoded hollow{unhex("00000fa4 000003e8"), cdr2_big};
  hollow.body.resize(4008);
  after::Strict sample;
  wire::Inflating inflated;
  const std::size_t start = allocations();
  const bool accepted = support.deserialize(long_text, &sample) ||
                        support.deserialize(long_list, &sample) ||
                        inflating.deserialize(hollow, &inflated);
  EXPECT_EQ(allocations(), start);
  EXPECT_FALSE(accepted);
  EXPECT_FALSE(decoded<kinds::Empties>(Encoded{unhex("ffffffff"), cdr_big}));
  EXPECT_FALSE(View<kinds::Empties>(Encoded{unhex("ffffffff"), cdr_big}));
  EXPECT_FALSE(decoded<before::Appended>(Encoded{unhex("00000004 00000005"), cdr2_big}))
      << "not an appendable type's encapsulation";
}

TEST(Generated, SamplesNestAtMost64Levels) {
  EXPECT_FALSE(try_encode(chain_of(65), xcdr2));
  const Encoded deepest = encoded(chain_of(64), xcdr2, big);
  EXPECT_EQ(decoded<kinds::Node>(deepest), chain_of(64));
  EXPECT_TRUE(View<kinds::Node>(deepest));
  Encoded deeper{unhex("00000000 00000000 00000004 00000000 01 000000"), deepest.encapsulation};
  deeper.body.insert(deeper.body.end(), deepest.body.begin(), deepest.body.end());
  cdr::store(deeper.body.data(), static_cast<std::uint32_t>(deeper.body.size() - 4),
             std::endian::native != big);
  EXPECT_FALSE(decoded<kinds::Node>(deeper));
  EXPECT_FALSE(View<kinds::Node>(deeper));
}

template <class T>
void expect_one_verdict_on_damage(const T& sample) {
  const TypeSupport& support = TopicTraits<T>::support();
  std::mt19937 random(7);
  T reused;
  Key key;
  Key expected_key;
  for (const auto [representation, order] : every_encoding) {
    const Encoded intact = encoded(sample, representation, order);
    for (int round = 0; round < 500; ++round) {
      Encoded damaged{{intact.body.begin(),
                       intact.body.end() - (round % 8 == 0 ? random() % intact.body.size() : 0)},
                      intact.encapsulation};
      damaged.body[random() % damaged.body.size()] =
          static_cast<std::byte>(round % 2 == 0 ? random() : random() % 8);
      const bool accepted = support.deserialize(damaged, &reused);
      ASSERT_EQ(static_cast<bool>(View<T>(damaged)), accepted)
          << support.name() << " " << hex(damaged.body);
      const bool has_key = support.key_of_payload(damaged, key);
      if (!accepted) continue;
      support.key_of_sample(&reused, expected_key);
      ASSERT_TRUE(has_key && key == expected_key) << support.name() << " " << hex(damaged.body);
    }
  }
}

TEST(Generated, DecoderViewAndKeyAgreeOnDamagedBytes) {
  expect_one_verdict_on_damage(full_sample<kinds::Final>());
  expect_one_verdict_on_damage(full_sample<kinds::Appendable>());
  expect_one_verdict_on_damage(full_sample<kinds::Mutable>());
  expect_one_verdict_on_damage(some_unions());
  expect_one_verdict_on_damage(kinds::Rows{});
  expect_one_verdict_on_damage(
      kinds::Image{.header = {"camera"}, .data = {1, 2}, .rows = {{1}}, .valid = "yes"});
  expect_one_verdict_on_damage(before::Strict{"abc", {1, 2}});
  expect_one_verdict_on_damage(before::Lenient{.text = "a", .list = {1}, .inner = {"b"}});
  expect_one_verdict_on_damage(kinds::Padded{});
  expect_one_verdict_on_damage(kinds::NestedKey{"BLUE", {1, 2}, 3});
  expect_one_verdict_on_damage(kinds::OddKeys{.before = "a", .names = {{"b", 1}, {"c", 2}}});
}

TEST(Generated, AWarmSampleAllocatesNothing) {
  auto sample = full_sample<kinds::Mutable>();
  sample.text.assign(100, 'x');
  sample.names[std::string(40, 'k')] = {};
  const kinds::OddKeys keyed{.names = {{"b", 1}}};
  const TypeSupport& support = TopicTraits<kinds::Mutable>::support();
  const TypeSupport& keyed_support = TopicTraits<kinds::OddKeys>::support();
  for (const auto [representation, order] : every_encoding) {
    const Encoded bytes = encoded(sample, representation, order);
    const Encoded keyed_bytes = encoded(keyed, representation, order);
    Bytes buffer(bytes.body.size());
    kinds::Mutable reused;
    Key key;
    const auto use = [&, in = representation] {
      keyed_support.key_of_sample(&keyed, key);
      return support.deserialize(bytes, &reused) && support.serialize(&reused, in, buffer) &&
             keyed_support.key_of_payload(keyed_bytes, key);
    };
    use();
    const std::size_t start = allocations();
    EXPECT_TRUE(use());
    EXPECT_EQ(allocations(), start);
  }
}

template <class T>
std::string layouts_of() {
  std::string text;
  for (const Representation representation : {xcdr1, xcdr2}) {
    const auto layout = TopicTraits<T>::support().plain_layout(representation);
    EXPECT_TRUE(!layout || layout->object_size == sizeof(T));
    text +=
        layout ? std::to_string(layout->prefix_size) + "/" + std::to_string(layout->body_size) + " "
               : "- ";
  }
  return text;
}

TEST(Generated, PlainTypesLieInTheirBodies) {
  EXPECT_EQ(layouts_of<kinds::Pose>(), "0/24 4/28 ");
  EXPECT_EQ(layouts_of<kinds::Padded>(), "0/10 0/10 ");
  EXPECT_EQ(layouts_of<kinds::Misaligned>(), "0/16 - ");
  EXPECT_EQ(layouts_of<kinds::Rows>(), "- - ");
  EXPECT_EQ(layouts_of<wire::Aligned>(), "- - ");
  kinds::Padded dirty;
  std::memset(static_cast<void*>(&dirty), 1, sizeof dirty);
  EXPECT_EQ(hex(encoded(dirty, xcdr1).body), "01000000010101010101");
  const TypeSupport& support = TopicTraits<kinds::Padded>::support();
  EXPECT_TRUE(support.valid_in_place(&dirty));
  for (const std::size_t offset : {offsetof(kinds::Padded, c), offsetof(kinds::Padded, d)}) {
    Bytes object(sizeof dirty);
    object[offset] = std::byte{2};
    EXPECT_FALSE(support.valid_in_place(object.data()));
    EXPECT_FALSE(decoded<kinds::Padded>({object, support.encapsulation(xcdr1)}));
  }
}

TEST(Generated, SupportDescribesTheType) {
  EXPECT_EQ(TopicTraits<wire::Aligned>::support().default_representation(), xcdr1);
  EXPECT_EQ(TopicTraits<wire::Maybe>::support().default_representation(), xcdr2);
  EXPECT_EQ(TopicTraits<kinds::Pose>::support().default_representation(), xcdr2);
  EXPECT_EQ(TopicTraits<wire::Old>::support().default_representation(), xcdr1);
  EXPECT_EQ(TopicTraits<kinds::LongKey>::support().max_size(xcdr1), 36U);
  EXPECT_EQ(TopicTraits<kinds::Rows>::support().max_size(xcdr2),
            encoded(kinds::Rows{}, xcdr2).body.size());
  EXPECT_EQ(TopicTraits<kinds::Node>::support().max_size(xcdr2), std::nullopt);
  const auto node = TopicTraits<kinds::Node>::support().type();
  EXPECT_EQ(node->members.at(1).type->element.type, node.get());
  EXPECT_EQ(TopicTraits<DDS::String>::support().name(), "DDS::String");
  EXPECT_TRUE(TopicTraits<DDS::KeyedString>::support().keyed());
  expect_round_trip(DDS::KeyedBytes("key", {1, 2}));
}

template <class T>
void expect_key(const T& sample, const char* bytes, const char* hash = nullptr) {
  const TypeSupport& support = TopicTraits<T>::support();
  Key key;
  support.key_of_sample(&sample, key);
  EXPECT_EQ(hex(key), hex(unhex(bytes))) << sample;
  EXPECT_TRUE(!hash || hex(support.key_hash(key)) == hash) << hex(support.key_hash(key));
  Key found;
  for (const auto [representation, order] : every_encoding) {
    EXPECT_TRUE(support.key_of_payload(encoded(sample, representation, order), found) &&
                found == key)
        << sample;
    for (const Dialect dialect : {Dialect::standard, Dialect::cyclone_0_10}) {
      Encoded payload{.dialect = dialect};
      payload.encapsulation = support.key_payload_for(dialect, key, representation, payload.body);
      payload.body.resize(payload.body.size() + 16);
      EXPECT_TRUE(support.key_of_key_payload(payload, found) && found == key) << sample;
    }
  }
  T holder;
  ASSERT_TRUE(support.key_to_sample(key, &holder));
  support.key_of_sample(&holder, found);
  EXPECT_EQ(found, key);
}

TEST(Generated, KeysAndHashesAreThoseOfRtps) {
  expect_key(kinds::ShortKey{0x12345678, 10}, "12345678", "12345678000000000000000000000000");
  expect_key(kinds::LongKey{"BLUE", 0x123456789abcdef0, 10},
             "00000005 424c554500 000000 123456789abcdef0", "f91a59e32e4535d9a69cd5d9f5b6e36e");
  expect_key(kinds::NestedKey{"BLUE", {0x12345678, 10}, 100}, "12345678 00000005 424c554500",
             "374b96e2e727237f016cc4cebb6eb71e");
  expect_key(kinds::Derived{{7}}, "00000007");
  expect_key(kinds::OddKeys{.before = "a", .names = {{"b", 1}}, .raw = {1, 2, 3}},
             "00000010 00000001 00000002 6200 0000 00000001  ffff 0000 00000000  010203");
  kinds::KeyedUnion choice;
  choice.text("not in the key");
  expect_key(choice, "00000001");

  const TypeSupport& support = TopicTraits<before::Keyed>::support();
  Bytes body;
  support.key_payload(unhex("0102"), xcdr2, body);
  EXPECT_EQ(hex(body), hex(unhex("06000000 02000010 0201")));
  support.key_payload_for(Dialect::cyclone_0_10, unhex("0102"), xcdr2, body);
  EXPECT_EQ(hex(body), "0201");
  before::Keyed sample{1, 2, "kept"};
  support.key_to_sample(unhex("0005"), &sample);
  EXPECT_EQ(sample, (before::Keyed{1, 5, "kept"}));
}

TEST(Generated, ReadsAndWritesXml) {
  const before::Keyed sample{1, 2, "a<b"};
  const Encoded text = encoded(sample, Representation::xml);
  EXPECT_EQ(text.encapsulation, xml);
  EXPECT_NE(std::string_view(reinterpret_cast<const char*>(text.body.data()), text.body.size())
                .find("<gone>a&lt;b</gone>"),
            std::string_view::npos);
  EXPECT_EQ(decoded<before::Keyed>(text), sample);
  Key key;
  EXPECT_TRUE(TopicTraits<before::Keyed>::support().key_of_payload(text, key) &&
              hex(key) == "0002");
}

template <class... Types>
void expect_agreement() {
  for (const TypeSupport* support : {&TopicTraits<Types>::support()...})
    EXPECT_EQ(gannet::testing::disagreement(*support, 20), "");
}

TEST(Generated, AgreesWithTheDynamicCodec) {
  using namespace kinds;
  expect_agreement<Final, Appendable, Mutable, Unions, ByFlag, Derived, kinds::Node, Term, Empties,
                   Padded, Rows, Large, NestedKey, KeyedUnion, OddKeys, Image, before::Lenient,
                   after::Keyed, wire::Maybe, robot::msg::Status>();
}

TEST(Generated, TypesAreValues) {
  static_assert(std::is_aggregate_v<kinds::Final> && std::is_trivially_copyable_v<kinds::Pose>);
  static_assert(common::COUNT == 3 && common::GREETING == "héllo?\?!");
  const kinds::Final fresh;
  EXPECT_TRUE(fresh.color == common::Color::BLUE && fresh.colors[1] == common::Color::BLUE &&
              *fresh.boxed == 0);
  kinds::Final copy = full_sample<kinds::Final>();
  const kinds::Final original = copy;
  *copy.boxed = 1;
  EXPECT_NE(copy, original);
  kinds::Derived derived{{1}, "not sent", 2, 3};
  EXPECT_EQ(decoded(encoded(derived, xcdr2), derived).value().note, "none");
  EXPECT_EQ(::testing::PrintToString(derived),
            "Derived{id: 1, note: \"not sent\", level: 2, class: 3}");
  EXPECT_EQ(::testing::PrintToString(some_unions().b),
            "ByColor{_d: RED, point: Point{x: 1, y: 2}}");
  EXPECT_EQ(
      ::testing::PrintToString(wire::Lists{{before::Mode::ON, before::Mode{9}}, {{"\"\n", 2}}}),
      R"(Lists{modes: [ON, 9], pairs: {"\"\n": 2}})");

  kinds::ByNumber choice;
  choice.number(4, 2);
  choice._d(-1);
  EXPECT_EQ(choice.number(), 4);
  EXPECT_THROW(choice.text(), std::bad_variant_access);
  EXPECT_THROW(choice.number(1, 3), std::invalid_argument);
}

TEST(Generated, AccessorsAndRos2) {
  robot::msg::Status status(1, 2, L"a", {}, true);
  status.id(5);
  status.count() += 1;
  EXPECT_EQ(TopicTraits<robot::msg::Status>::support().name(), "robot::msg::dds_::Status_");
  expect_bytes(status, xcdr1, "00000005 00000003 00000001 00000061 00000000 01");
}

}  // namespace
}  // namespace gannet::xtypes::testing
