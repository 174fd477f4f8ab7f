// IDL as the users of other vendors have them.
#include <gtest/gtest.h>

#include "xtypes/idl/idl.hpp"

namespace gannet::xtypes {
namespace {

// The paths of its keys, or with `all` the names of its members.
std::string names_in(const Type& type, bool all = false, const std::string& path = "") {
  std::string text;
  for (const Member* member : all_members(type)) {
    if (!all && !member->key) continue;
    const Type& within = resolve(*member->type);
    text += !all && has_key(within) ? names_in(within, false, path + member->name + '.')
                                    : path + member->name + ' ';
  }
  return text;
}

TEST(OtherVendorsIdl, AValueTypeIsTheStructureOfItsState) {
  const auto library = parse_idl(R"(
    valuetype Part { @key public long id; void check(); };
    valuetype Gear : truncatable Part { private short teeth; public Gear next; };)");
  const auto gear = library->find("Gear");
  EXPECT_EQ(names_in(*gear, true), "id teeth next ");
  EXPECT_EQ(names_in(*gear), "id ");
  EXPECT_TRUE(gear->members.back().optional);
}

TEST(OtherVendorsIdl, WhatHoldsAnInterfaceIsSkippedWithAWarning) {
  const auto library = parse_idl(R"(
    local interface Valve; typedef sequence<Valve> Valves;
    struct Rack { Valves valves; }; struct Flow { double rate; };)");
  EXPECT_TRUE(library->find("Flow"));
  EXPECT_FALSE(library->find("Rack"));
  EXPECT_FALSE(library->find("Valves"));
  EXPECT_EQ(library->warnings.size(), 2U);
}

TEST(OtherVendorsIdl, EachTypeHasTheKeysOfItsOwnPragma) {
  const auto library = parse_idl(R"(
    module m {
#pragma DCPS_DATA_KEY "m::Early b"
      struct Early { long a, b; };
    };
    struct Node { long id; }; struct Edge { Node from, to; }; struct Walk { Edge edge; };
    struct Marked { @key long a; long b; };
#pragma keylist Edge to.id
#pragma keylist Walk edge.from.id
#pragma keylist Marked b
)");
  EXPECT_EQ(names_in(*library->find("m::Early")), "b ");
  EXPECT_EQ(names_in(*library->find("Edge")), "to.id ");
  EXPECT_EQ(names_in(*library->find("Walk")), "edge.from.id ");
  EXPECT_EQ(names_in(*library->find("Marked")), "a ");
  EXPECT_EQ(library->warnings.size(), 1U);
  EXPECT_THROW(parse_idl("struct A { long a[2]; };\n#pragma DCPS_DATA_KEY \"A a[0]\""), TypeError);
}

TEST(OtherVendorsIdl, OpenDdsSpellingsAreRead) {
  const auto library = parse_idl(R"(
#include <tao/LongSeq.pidl>
    typedef string<4> Tags @try_construct(TRIM) [2];
    @OpenDDS::data_representation(XCDR1) struct A { CORBA::LongSeq values; Tags tags; };
    @data_representation(XCDR1) struct B {};)");
  const auto type = library->find("A");
  EXPECT_EQ(type->representations, library->find("B")->representations);
  EXPECT_EQ(resolve(*type->members[0].type).kind, TypeKind::sequence);
  EXPECT_EQ(resolve(*type->members[1].type).element.try_construct, TryConstruct::trim);
  EXPECT_EQ(library->warnings, std::vector<std::string>{});
}

TEST(OtherVendorsIdl, EnumsHaveSwitchesOfTheirOwn) {
  const auto library = parse_idl(R"(
    enum E { A }; union U switch (E) { case A: long a; };
    struct S { @key E id; E value; sequence<E> values; };)",
                                 {.default_extensibility = Extensibility::final,
                                  .default_enum_extensibility = Extensibility::appendable,
                                  .accept_unknown_values = true});
  const auto type = library->find("S");
  EXPECT_EQ(type->extensibility, Extensibility::final);
  EXPECT_EQ(library->find("E")->extensibility, Extensibility::appendable);
  EXPECT_EQ(type->members[0].try_construct, TryConstruct::discard);
  EXPECT_EQ(type->members[1].try_construct, TryConstruct::use_default);
  EXPECT_EQ(type->members[2].type->element.try_construct, TryConstruct::use_default);
  EXPECT_EQ(library->find("U")->discriminator.try_construct, TryConstruct::use_default);
}

}  // namespace
}  // namespace gannet::xtypes
