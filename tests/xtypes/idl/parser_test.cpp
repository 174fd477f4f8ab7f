#include <gtest/gtest.h>

#include <random>

#include "tests/xtypes/idl/scratch.hpp"
#include "xtypes/generator/generator.hpp"
#include "xtypes/idl/idl.hpp"
#include "xtypes/idl/text_file.hpp"
#include "xtypes/model/archive.hpp"
#include "xtypes/model/unicode.hpp"

namespace gannet::xtypes {
namespace {

using namespace std::string_literals;
using gannet::testing::Scratch;

// `name:type#id` for each member, with a letter for each flag.
std::string outline(const Type& type) {
  std::string text;
  for (const Member* member : all_members(type)) {
    text += (text.empty() ? "" : " ") + member->name + ":" + type_name(*member->type) + "#" +
            std::to_string(member->id);
    for (const auto& [set, letter] : {std::pair{member->key, 'k'},
                                      {member->optional, 'o'},
                                      {member->external, 'x'},
                                      {member->must_understand, 'm'},
                                      {member->non_serialized, 'n'}}) {
      if (set) text += letter;
    }
  }
  return text;
}

template <class Parse>
std::string failure_of(const Parse& parse) {
  try {
    parse();
  } catch (const TypeError& error) {
    return error.what();
  }
  return "no error";
}

std::string error_in(const std::string& idl) {
  return failure_of([&] { parse_idl(idl, {}, "a.idl"); });
}

std::string repeated(const std::string& text, int count) {
  std::string result;
  while (count-- > 0) result += text;
  return result;
}

TEST(Idl, MembersHaveTheirTypesIdsAndFlags) {
  const std::pair<const char*, const char*> cases[] = {
      {"struct S { unsigned long long a; long double b; uint8 c, d[2][3]; };",
       "a:uint64#0 b:long double#1 c:uint8#2 d:uint8[2][3]#3"},
      {"struct S { sequence<sequence<long,2>> a; map<string<(8>>1)>, wstring, 3> b; };",
       "a:sequence<sequence<int32, 2>>#0 b:map<string<4>, wstring, 3>#1"},
      {"struct S { @key long a; @id(7) @optional long b; @external @must_understand long c; "
       "@Key(FALSE) @non_serialized long d; };",
       "a:int32#0k b:int32#7o c:int32#8xm d:int32#9n"},
      // The hash of "color" is the example of XTypes 7.3.1.2.1.1.
      {"@autoid struct S { long color; };", "color:int32#262528368"},
      {"struct S { @hashid(\"color\") long a; long b; };", "a:int32#262528368 b:int32#262528369"},
      {"struct B { @id(4) long a; }; typedef B A; struct S : A { long b; };",
       "a:int32#4 b:int32#5"},
      {"union S switch (long) { case 1: long a; @id(9) case 2: default: long b; };",
       "a:int32#1 b:int32#9"},
      {"struct S { long a; //@key\n long b; //@ID 5\n //@optional\n long* c; //@brief not one\n};",
       "a:int32#0k b:int32#5o c:int32#6x"},
      {"struct S { long a;\n //@key\n long b; //@optional long c;\n};", "a:int32#0 b:int32#1"},
      {"struct S { long a, b, c; };\n#pragma keylist S c, a\n", "a:int32#0k b:int32#1 c:int32#2k"},
      {"#pragma DCPS_DATA_TYPE \"S\"\nstruct S { long a, b; };\n#pragma DCPS_DATA_KEY \"S b\"",
       "a:int32#0 b:int32#1k"},
      {"struct S { long a, b; }; struct T { S s; };\n#pragma keylist T s.b",
       "a:int32#0 b:int32#1k"},
      {"struct S { long _struct; long map; long class; };",
       "struct:int32#0 map:int32#1 class:int32#2"},
      {"module a { typedef long T; module b { typedef short T; }; }; module a { module b { struct "
       "U { T x; a::T y; }; }; };"
       "struct S : ::a::b::U { @key ::a::T z; };",
       "x:a::b::T#0 y:a::T#1 z:a::T#2k"},
      {"interface A { typedef long T; void f(in T x); }; interface B : A { struct U { T x; }; }; "
       "struct S { B::U u; B::T t; };",
       "u:B::U#0 t:A::T#1"},
      {"struct S { struct Inner { long x; } a; enum Kind { K }; Kind b; };",
       "a:S::Inner#0 b:S::Kind#1"},
      {"typedef struct S { long a; } S; typedef long T[2]; typedef long T[2];", "a:int32#0"},
      {"#define FIELD(t, n) t n##_id;\n#define N 2\n#if N > 1 && !defined(X) || 1 / 0\nstruct S { "
       "FIELD(string<N>, a) };\n#else\n'\n#endif",
       "a_id:string<2>#0"},
      {"#define long long long\n#ifdef X\n#elif 1\nstruct S { long \\\n a; };\n#endif",
       "a:int64#0"},
  };
  for (const auto& [idl, expected] : cases) {
    SCOPED_TRACE(idl);
    ASSERT_EQ(error_in(idl), "no error");
    EXPECT_EQ(outline(*parse_idl(idl)->find("S")), expected);
  }
}

TEST(Idl, ConstantsAreEvaluated) {
  const std::pair<const char*, Value> cases[] = {
      {"const long C = 1 + 2 * 3 - (4 | 1) % 3 << 2;", std::int64_t{20}},
      {"const long long C = -9223372036854775807 - 1;", INT64_MIN},
      {"const unsigned long long C = 0xFFFFFFFFFFFFFFFF;", UINT64_MAX},
      {"const unsigned short C = ~010;", std::uint64_t{0xfff7}},
      {"const long A = 3; const double C = A / 2.0 + 1e1;", 11.5},
      {"const boolean C = TRUE;", true},
      {"const char C = '\\x41';", std::uint64_t{'A'}},
      {"const wchar C = L'\\u20ac';", std::uint64_t{0x20ac}},
      {"const string C = \"a\\t\" \"\\101\";", "a\tA"s},
      {"#define TEXT(x) #x\nconst string C = TEXT(a \"b\");", "a \"b\""s},
      {"enum E { A, @value(5) B, D }; enum F { D }; const E C = D;", std::int64_t{6}},
      {"bitmask M { A, @position(4) B }; const M C = A | B;", std::uint64_t{17}},
  };
  for (const auto& [idl, expected] : cases)
    EXPECT_TRUE(parse_idl(idl)->find_constant("C")->value == expected) << idl;
}

TEST(Idl, AnnotationsReachTheModel) {
  const auto library = parse_idl(R"(
    @annotation Note { string text default "none"; long level; };
    @ignore_literal_names @bit_bound(8) @final enum E { A, @default_literal B };
    @range(min = -1, max = 1) @unit("m") typedef double Length;
    @default_nested module m {
      struct Hidden {};
      @topic(name = "shown") @extensibility(MUTABLE) @data_representation(XCDR1 | XCDR2)
      @verbatim(language = "c++", placement = AFTER_DECLARATION, text = "// here") @Note(level = 2)
      struct Shown {
        @default(0.5) @max(0.75) Length length;
        @try_construct sequence<@try_construct(TRIM) string<2> > names;
      };
    };)");
  const Type& shown = *library->find("m::Shown");
  EXPECT_TRUE(library->warnings.empty());
  EXPECT_TRUE(library->find("m::Hidden")->nested);
  EXPECT_FALSE(shown.nested);
  EXPECT_EQ(shown.topic_name, "shown");
  EXPECT_EQ(shown.extensibility, Extensibility::mutable_);
  EXPECT_EQ(shown.representations, allows_xcdr1 | allows_xcdr2);
  EXPECT_EQ(shown.verbatim.at(0).placement, "AFTER_DECLARATION");
  EXPECT_TRUE(shown.annotations.at(0).parameters.at(0).second == Value(std::int64_t{2}));
  const ValueAnnotations values = effective_values(shown.members[0]);
  EXPECT_TRUE(values.min == Value(-1.0) && values.max == Value(0.75) &&
              values.default_value == Value(0.5));
  EXPECT_EQ(values.unit, "m");
  EXPECT_EQ(shown.members[1].try_construct, TryConstruct::use_default);
  EXPECT_EQ(shown.members[1].type->element.try_construct, TryConstruct::trim);
  const Type& literals = *library->find("E");
  EXPECT_TRUE(literals.ignore_literal_names);
  EXPECT_EQ(holder_kind(literals), TypeKind::int8);
  EXPECT_EQ(default_literal(literals).name, "B");

  const Type* const original = &shown;
  const std::string archive = write_archive({&original, 1});
  const std::shared_ptr<const Type> copy = read_archive(archive)->find("m::Shown");
  const Type* const restored = copy.get();
  EXPECT_EQ(write_archive({&restored, 1}), archive);
  EXPECT_TRUE(effective_values(copy->members[0]).min == Value(-1.0));
}

TEST(Idl, TypesInsideAStructureGetTheirAnnotations) {
  const auto library = parse_idl(
      "@annotation Mine {}; struct S { @Mine @final enum E { A }; @key @mutable struct T {} t; };");
  EXPECT_TRUE(library->warnings.empty());
  EXPECT_EQ(library->find("S::E")->extensibility, Extensibility::final);
  EXPECT_EQ(library->find("S::E")->annotations.size(), 1U);
  EXPECT_EQ(library->find("S::T")->extensibility, Extensibility::mutable_);
  EXPECT_EQ(outline(*library->find("S")), "t:S::T#0k");
}

TEST(Idl, OptionsApply) {
  const auto library = parse_idl(
      "module a { struct B { string<N> s; }; };",
      {.definitions = {"N=3"}, .default_extensibility = Extensibility::final, .ros2_names = true});
  const auto type = library->find("a::dds_::B_");
  ASSERT_TRUE(type);
  EXPECT_TRUE(is_ros2_type(*type));
  EXPECT_EQ(type->extensibility, Extensibility::final);
  EXPECT_EQ(outline(*type), "s:string<3>#0");
}

TEST(Idl, WhatIsIgnoredGetsAWarning) {
  const std::pair<const char*, const char*> cases[] = {
      {"\n interface I { void f(); };",
       "a.idl:2:2: warning: interface 'I' is skipped; the types that it declares are kept"},
      {"exception E { long code; };",
       "a.idl:1:1: warning: exception 'E' is skipped; the types that it declares are kept"},
      {"struct S { @kee long a; };", "a.idl:1:12: warning: @kee is unknown and is ignored"},
      {"@key struct S { long a; };", "a.idl:1:1: warning: @key means nothing here and is ignored"},
      {"struct S {\n//@key\nlong a; };",
       "a.idl:2:1: warning: //@key is ignored: it counts only after a declaration on the same "
       "line"},
  };
  for (const auto& [idl, expected] : cases)
    EXPECT_EQ(parse_idl(idl, {}, "a.idl")->warnings, std::vector<std::string>{expected});
}

TEST(Idl, ErrorsNameThePlaceAndTheCause) {
  const std::array<const char*, 3> cases[] = {
      {"struct S {\n  long a\n};", "3:1", "expected ';' before '}'"},
      {"struct S { long a;", "1:18", "expected '}' before the end"},
      {"struct S { /* é */ Missing a; };", "1:20", "unknown type 'Missing'"},
      {"struct S { long é; };", "1:17", "allowed only in comments and strings"},
      {"struct S { any a; };", "1:12", "DDS has no type 'any'"},
      {"struct S {};\nstruct S {};", "2:8", "'S' is already declared at a.idl:1"},
      {"struct S { long a; short a; };", "1:26", "another member has this name"},
      {"struct S { @id(1) long a; @id(1) long b; };", "1:39", "another member has the id 1"},
      {"struct S { @id(0x10000000) long a; };", "1:33", "at most 268435455"},
      {"struct S { @key @optional long a; };", "1:32", "a key cannot be @optional"},
      {"struct S { S a; };", "1:14", "contains itself"},
      {"struct F; struct S { sequence<F> a; };", "1:31", "'F' is declared but never defined"},
      {"@final struct B {}; @mutable struct S : B {};", "1:37", "extensibility of its base"},
      {"@final @mutable struct S {};", "1:8", "another extensibility"},
      {"@extensibility(SOFT) struct S {};", "1:1", "takes one of FINAL, APPENDABLE, MUTABLE"},
      {"struct S { @range(low = 1) long a; };", "1:12", "has no parameter 'low'"},
      {"struct S { @min(2) @max(1) long a; };", "1:33", "@min is above @max"},
      {"struct S { @default(\"abc\") string<2> a; };", "1:21", "does not fit the type 'string<2>'"},
      {"struct S { long a[0]; };", "1:19", "must be positive"},
      {"struct S { map<float, long> a; };", "1:29", "a map's key"},
      {"union U switch (long) { case 1: long a; case 1: long b; };", "1:54",
       "another case has the label 1"},
      {"union U switch (boolean) { case TRUE: case FALSE: long a; default: long b; };", "1:73",
       "no value is left"},
      {"enum E { A }; enum F { B }; union U switch (E) { case B: long a; };", "1:55",
       "'B' is not a literal of 'E'"},
      {"@bit_bound(8) bitmask M { @position(8) A };", "1:23", "no room for A"},
      {"bitset B { bitfield<60> a; bitfield<5> b; };", "1:28", "at most 64 bits"},
      {"const octet C = 256;", "1:17", "256 does not fit the type 'octet'"},
      {"const long C = 1 / (2 - 2);", "1:18", "division by zero"},
      {"const long C = 09;", "1:16", "'09' is not a number"},
      {"const string C = \"open;", "1:18", "the quote is never closed"},
      {"\n/* open", "2:1", "the comment is never closed"},
      {"#include \"absent.idl\"", "1:1", "cannot find 'absent.idl'"},
      {"#if 1\n", "1:1", "has no #endif"},
      {"#error stop here", "1:1", "#error stop here"},
      {"#line 40\nlong", "40:1", "expected a definition"},
      {"struct S { long a; };\n#pragma keylist S b", "2:1", "has no member 'b'"},
  };
  for (const auto& [idl, place, cause] : cases) {
    const std::string error = error_in(idl);
    EXPECT_TRUE(error.starts_with("a.idl:"s + place + ": error: ") &&
                error.find(cause) != std::string::npos)
        << idl << "\n"
        << error;
  }
}

TEST(Idl, LimitsAreStatedErrors) {
  const auto nested_structures = [](int levels) {
    std::string idl = "struct S1 { long a; };";
    for (int i = 2; i <= levels; ++i)
      idl += "struct S" + std::to_string(i) + " { S" + std::to_string(i - 1) + " a; };";
    return idl;
  };
  EXPECT_EQ(error_in(nested_structures(64)), "no error");
  std::string doubling = "#define M0 ;\n";
  for (int i = 1; i < 30; ++i) {
    doubling += "#define M" + std::to_string(i) +
                repeated(" M" + std::to_string(i - 1) + " " + std::string(4000, 'x'), 2) + "\n";
  }
  const std::pair<std::string, const char*> cases[] = {
      {nested_structures(65), "limit of 64 levels"},
      {repeated("module m {", 5000), "limit of 64 levels"},
      {"typedef " + repeated("sequence<", 5000), "limit of 64 levels"},
      {"const long C = " + repeated("(-", 5000), "limit of 64 levels"},
      {"#define F(x) x\n" + repeated("F(", 100) + repeated(")", 100), "limit of 64 levels"},
      {"struct S { octet a[65536][65536][65536][65536]; };", "limit of 1 GiB"},
      {doubling + "M29", "limit of 2,000,000 tokens"},
  };
  for (const auto& [idl, cause] : cases)
    EXPECT_NE(error_in(idl).find(cause), std::string::npos) << error_in(idl);

  const Scratch scratch;
  for (int i = 0; i <= 65; ++i)
    scratch.write(std::to_string(i), "#include \"" + std::to_string(i + 1) + "\"");
  EXPECT_NE(failure_of([&] {
              parse_idl_file(scratch.path("0"));
            }).find("includes nest deeper than the limit of 64"),
            std::string::npos);
}

TEST(Idl, IncludesAreReadOnce) {
  const Scratch scratch;
  scratch.write("lib/pkg/a.idl", "#include \"../../main.idl\"\nstruct A {};");
  scratch.write("lib/pkg/b.idl",
                "#ifndef B_IDL\n#define B_IDL\n#include \"a.idl\"\nstruct B { A a; };\n#endif");
  scratch.write("part.idl", "struct Part {};");
  const auto library =
      parse_idl_file(scratch.write("main.idl",
                                   "#include <pkg/a.idl>\n#include \"pkg\\b.idl\"\nmodule m "
                                   "{\n#include \"part.idl\"\n};\nstruct S { B b; };"),
                     {.include_directories = {scratch.path("lib")}});
  std::string declared;
  for (const Declaration& each : library->declarations())
    declared += each.type->name + (each.included ? "* " : " ");
  EXPECT_EQ(declared, "A* B* m::Part S ");
  EXPECT_EQ(library->includes, (std::vector<std::string>{"pkg/a.idl", "pkg/b.idl"}));
  EXPECT_EQ(library->files.size(), 4U);
}

TEST(Idl, FilesReadAlikeInEveryEncoding) {
  const std::u16string text = u"#define N \\\r\n 1\r\nconst string C = \"café\"; // é\r\n";
  const auto wide = [&](std::size_t width, bool big, std::u16string units) {
    std::string bytes;
    for (const char16_t unit : units.append(text)) {
      for (std::size_t i = 0; i < width; ++i)
        bytes += static_cast<char>(std::uint32_t{unit} >> 8 * (big ? width - 1 - i : i));
    }
    return bytes;
  };
  const std::string files[] = {to_utf8(text),
                               "\xef\xbb\xbf" + to_utf8(text),
                               wide(1, false, u""),
                               wide(2, false, u"\ufeff"),
                               wide(2, true, u"\ufeff"),
                               wide(2, false, u""),
                               wide(2, true, u""),
                               wide(4, false, u"\ufeff"),
                               "// old line ends\rconst string C = \"café\";\r\x1a"};
  for (const std::string& bytes : files)
    EXPECT_TRUE(parse_idl(bytes)->find_constant("C")->value == Value("café"s)) << bytes;
  EXPECT_EQ(error_in("ab\ncd\0"s), "a.idl:2: error: a NUL byte: this is not text");
  EXPECT_EQ(failure_of([] { parse_idl_file("/"); }), "/: error: cannot read: Is a directory");
}

TEST(Idl, DamagedFilesGiveErrorsAndNothingWorse) {
  const std::string original =
      read_text_file(GANNET_SOURCE_DIR "/tests/xtypes/generated/common.idl") +
      "union U; struct N { @optional N n; sequence<U> u; }; union U switch (common::Color) { case "
      "RED: N n; };";
  std::mt19937 random(1);
  int accepted = 0;
  for (int round = 0; round < 150; ++round) {
    std::string text = original;
    text.replace(random() % text.size(), random() % 8,
                 original.substr(random() % original.size(), random() % 8));
    const std::string error =
        failure_of([&] { generator::generate(*parse_idl(text, {}, "a.idl"), {.name = "a"}); });
    accepted += error == "no error" ? 1 : 0;
    EXPECT_TRUE(error == "no error" || error.starts_with("a.idl:")) << error;
  }
  EXPECT_GT(accepted, 0);
}

}  // namespace
}  // namespace gannet::xtypes
