// Any text as IDL. What parses goes on to the generators, and must read back as we print it.
#include "xtypes/idl/idl.hpp"

#include "tests/fuzz/support/types.hpp"
#include "xtypes/fixed/fixed_generator.hpp"
#include "xtypes/representation/type_text.hpp"

namespace gannet::fuzz {
namespace {

using namespace xtypes;

// What our writer never prints.
constexpr auto handwritten = std::to_array<std::string_view>({
    R"(#define JOIN(a, b) a##b
#define TEXT(x, ...) #x
#if defined(JOIN) && (1 << 2 >= 4 ? !0 : 1 / 0) || defined NOTHING
const string JOIN(A, 1) = TEXT(word, 2) "\x41\101\u00e9\n";
#elif 3 % 2 != 1
#error no
#else
#warning no
#endif
#undef JOIN
#line 7 "other.idl"
#ifndef JOIN
struct S { long a; /* b */ \
 short c; };
#endif
)",
    R"(#include "common.idl"
module m {
const long N = (common::COUNT * 2 - 1) % 4 | 0x10 ^ 010 & ~1 >> 1;
const double D = -1.5e3 / 2.0 + N;
const char C = '\'';
const wchar W = L'x';
const boolean B = TRUE;
const unsigned long long U = 0xFFFFFFFFFFFFFFFF;
struct P { long x, y[N]; };
struct S : P { P p; string<N + 1> s; };
#pragma keylist S p.x s
#pragma DCPS_DATA_KEY "m::P x"
};
)",
    R"(struct S {
long a; //@key
long * b; //@id 7
short c; //@optional true
}; //@extensibility MUTABLE_EXTENSIBILITY
typedef struct T { enum E { A = 2, B } e; } U, V[2];
)",
    R"(import x;
native N;
interface B { typedef long L; };
local interface I : B { exception X { long a; }; struct S { L l; }; void f(in long a); };
abstract valuetype V supports I { const long C = 1; };
struct S { I::S s; };
)",
    R"(@annotation Note { enum K { A, B }; K kind default A; any value; string text default "t"; };
@default_nested @autoid(HASH) module m {
@unit("m") @range(min = 0, max = 9) @default(3) typedef long Distance;
@Note(kind = B, value = 3) @verbatim(language = "c", placement = END_FILE, text = "t")
@topic(name = "t") @data_representation(XCDR1 | XCDR2) @extensibility(MUTABLE)
struct S { @hashid("h") @Note(2) Distance d; @shared @min(-1.5) float f; };
@ignore_literal_names @final enum E { @Note X };
};
)",
});

void check_printing(const TypeLibrary& library) {
  const std::string printed = write_types(library, TypeFormat::idl);
  try {
    parse_idl(printed);
  } catch (const TypeError& error) {
    require(false, printed + error.what());
  }
}

void generate_code(const TypeLibrary& library, bool variant) {
  const generator::Options options{"name", "name.idl", variant, variant};
  generator::generate(library, options);
  generator::generate_fixed(library, options, {});
}

}  // namespace

Seeds make_seeds() {
  Seeds seeds(handwritten.begin(), handwritten.end());
  for (const DynamicType& type : known_types())
    seeds.push_back(write_types(*type, TypeFormat::idl));
  std::string& utf16 = seeds.emplace_back("\xff\xfe");
  for (const char letter : std::string_view("struct S { long a; };\r\n")) utf16 += {letter, '\0'};
  return seeds;
}

}  // namespace gannet::fuzz

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  using namespace gannet::fuzz;
  using namespace gannet::xtypes;
  try {
    // The length picks the options, and which of the slower steps follows.
    const bool variant = size % 5 == 0;
    const auto library = parse_idl(Input(data, size).text(), {.ros2_names = variant},
                                   GANNET_TEST_IDL "generated/input.idl");
    if (size % 3 == 0) use_types(*library);
    if (size % 3 == 1) check_printing(*library);
    if (size % 3 == 2) generate_code(*library, variant);
  } catch (const TypeError& error) {
    require(*error.what() != '\0');
  }
  return 0;
}
