#include "xtypes/typeobject/type_object.hpp"

#include "tests/support/process.hpp"
#include "tests/xtypes/dynamic/fixtures.hpp"
#include "xtypes/assignability/assignability.hpp"
#include "xtypes/idl/text_file.hpp"
#include "xtypes/representation/type_text.hpp"
#include "xtypes/typeobject/type_registry.hpp"

namespace gannet::xtypes {
namespace {

std::shared_ptr<const Type> read_back(const TypeObjects& described) {
  return from_type_objects(described.id, [&](const TypeId& id) {
    const auto found = described.objects.find(id);
    return found == described.objects.end() ? nullptr : &found->second;
  });
}

// All that Debian's idlc takes, but for int8 and uint8, which it describes as char and octet.
constexpr std::string_view idl_for_cyclone = R"(
module m {
  enum Plain { A, B };
  @appendable @bit_bound(8) enum Sparse { @value(9) C, @value(2) D };
  @bit_bound(16) bitmask Flags { @position(7) E, @position(1) F };
  typedef long Number;
  typedef sequence<Plain, 300> Plains;
  typedef Number Grid[2][3];
  @nested @appendable struct Part { string<300> text; };
  @final struct Basics {
    boolean a; octet b; char c; short d; unsigned short e; long f; unsigned long g; long long h;
    unsigned long long i; float j; double k; string l; string<8> n;
  };
  @appendable struct Collections {
    sequence<long> a; sequence<sequence<string<4>, 2> > b; long c[3]; double d[20][20];
    octet e[300]; Part f[2]; sequence<Part, 5> g; Plains h; Grid i; Sparse j; Flags k;
  };
  @mutable struct Members {
    @key long a; @id(7) @optional string b; @hashid long c; @hashid("other") long d;
    @must_understand long e; @external Part f; @try_construct(TRIM) string<3> g;
    @try_construct(USE_DEFAULT) Plain h;
    @unit("m") @range(min = -1, max = 5) short i; @min(0.5) double j;
    @range(min = -1, max = 2.0) float k; @max(3) double l;
  };
  @mutable @autoid(HASH) struct Hashed { long a; long b; };
  @verbatim(language = "comment", text = "as ROS 2 has them") @appendable struct Base { @key long a; };
  @appendable struct Derived : Base { long b; };
  @final union Choice switch (short) { case -1: case 2: long a; case 3: Part b; default: octet c; };
  @appendable union ByEnum switch (Plain) { case B: Choice a; };
  @appendable union ByLetter switch (char) { case 'x': long a; };
};)";

std::vector<std::byte> array_in_source(const std::string& source, const std::string& macro) {
  const std::size_t begin = source.find('{', source.find("#define " + macro + ' '));
  std::string digits;
  for (auto at = source.find("0x", begin); at < source.find('}', begin);
       at = source.find("0x", at + 1)) {
    digits += source.substr(at + 2, 2);
  }
  return from_hex(digits);
}

void expect_hashes_of_cyclone(bool rewritten) {
  const ScratchFolder folder;
  const auto library = parse_idl(idl_for_cyclone, {.default_extensibility = Extensibility::final});
  const std::string file =
      folder.write("peer.idl", rewritten ? write_types(*library, TypeFormat::idl)
                                         : std::string(idl_for_cyclone));
  const auto compiled = testing::run({"idlc", "-x", "final", file}, {.directory = folder.path});
  ASSERT_EQ(compiled.status, 0) << compiled.errors;
  const std::string source = read_text_file(folder.path + "/peer.c");
  for (const std::string name : {"Basics", "Collections", "Members", "Hashed", "Base", "Derived",
                                 "Choice", "ByEnum", "ByLetter"}) {
    SCOPED_TRACE(name);
    const auto announced = array_in_source(source, "TYPE_INFO_CDR_m_" + name);
    const auto theirs = parse_type_information(announced);
    const auto local = TypeRegistry().add(library->find("m::" + name));
    const auto ours = parse_type_information(local->information);
    ASSERT_TRUE(theirs && ours);
    EXPECT_EQ(to_string(*ours->minimal), to_string(*theirs->minimal));
    EXPECT_EQ(to_string(*ours->complete), to_string(*theirs->complete));
    EXPECT_TRUE(std::ranges::is_permutation(ours->dependencies, theirs->dependencies));
    if (ours->dependencies.size() <= 2) {
      EXPECT_EQ(local->information, announced);
    }
  }
}

TEST(TypeObject, HashesEqualThoseOfCyclone) { expect_hashes_of_cyclone(false); }

TEST(TypeObject, CycloneReadsOurIdlAsTheSameTypes) { expect_hashes_of_cyclone(true); }

TEST(TypeObject, EveryKindReadsBackToTheSameHash) {
  for (const Declaration& declaration : kinds_library().declarations()) {
    if (!declaration.type) continue;
    SCOPED_TRACE(declaration.type->name);
    const TypeObjects minimal = to_type_objects(*declaration.type, Equivalence::minimal);
    const TypeObjects complete = to_type_objects(*declaration.type, Equivalence::complete);
    const auto full = read_back(complete);
    EXPECT_EQ(to_type_objects(*full, Equivalence::complete).id, complete.id);
    EXPECT_EQ(to_type_objects(*full, Equivalence::minimal).id, minimal.id);
    const auto bare = read_back(minimal);
    EXPECT_EQ(to_type_objects(*bare, Equivalence::minimal).id, minimal.id);
    for (const auto& other : {full, bare}) {
      const auto mismatch = check_assignable(*declaration.type, *other, {.allow_coercion = false});
      EXPECT_EQ(mismatch ? mismatch->message() : "", "");
    }
  }
}

TEST(TypeObject, CompleteKeepsAnnotations) {
  const DynamicType type = last_type(R"(
    enum Level { LOW, HIGH };
    @annotation Tag { string label default "x"; Level level; double weight; wstring wide; };
    @unit("s") @range(min = 1, max = 4000000000) typedef uint32 Seconds;
    @verbatim(language = "c", placement = END_FILE, text = "// end") @Tag(level = HIGH)
    struct S { @Tag(label = "y", weight = 0.5, wide = L"é") @hashid("h") Seconds age; };)");
  const auto back = read_back(to_type_objects(*type, Equivalence::complete));
  EXPECT_EQ(find_difference(*type, *back), std::nullopt);
}

TEST(TypeObject, MinimalIgnoresNamesOfTypesAndUnsentMembers) {
  const auto id = [](const char* idl, Equivalence equivalence) {
    return to_type_objects(*last_type(idl), equivalence).id;
  };
  const TypeId minimal = id("struct A { long x; };", Equivalence::minimal);
  EXPECT_EQ(id("struct B { @unit(\"m\") long x; @non_serialized long y; };", Equivalence::minimal),
            minimal);
  EXPECT_NE(id("struct A { long y; };", Equivalence::minimal), minimal);
  EXPECT_NE(id("struct A { long x; };", Equivalence::complete),
            id("struct B { long x; };", Equivalence::complete));
}

TEST(TypeObject, RecursiveTypesShareOneComponent) {
  const TypeId sum = to_type_objects(*kinds_library().find("kinds::Sum"), Equivalence::complete).id;
  const TypeId term =
      to_type_objects(*kinds_library().find("kinds::Term"), Equivalence::complete).id;
  EXPECT_EQ(sum, (TypeId{Equivalence::complete, term.hash, 2, 1}));
  EXPECT_EQ(term.component_index, 2U);
  const TypeId node =
      to_type_objects(*kinds_library().find("kinds::Node"), Equivalence::minimal).id;
  EXPECT_EQ(node.component_size, 1U);
}

TEST(TypeObject, DamagedObjectsGiveAnErrorOrAUsableType) {
  unsigned usable = 0;
  unsigned refused = 0;
  for (const char* name : {"kinds::Unions", "kinds::Sum", "kinds::OddKeys", "common::Bits"}) {
    const TypeObjects sound = to_type_objects(*kinds_library().find(name), Equivalence::complete);
    for (unsigned seed = 0; seed < 200; ++seed) {
      TypeObjects broken = sound;
      TypeObject& victim =
          std::next(broken.objects.begin(), seed / 4 % broken.objects.size())->second;
      victim.bytes = damaged(victim.bytes, seed);
      try {
        const DynamicType type = read_back(broken);
        check_assignable(*kinds_library().find(name), *type);
        ++usable;
      } catch (const TypeError&) {
        ++refused;
      }
    }
  }
  EXPECT_GT(usable, 50U);
  EXPECT_GT(refused, 50U);
}

}  // namespace
}  // namespace gannet::xtypes
