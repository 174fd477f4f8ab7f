// Any text as a filter or a query, on any bytes. The input picks a type, and then has a sample, and
// an expression with each parameter on a line after it.
#include "tests/fuzz/support/types.hpp"
#include "xtypes/filter/filter.hpp"

namespace gannet::fuzz {
namespace {

using namespace xtypes;

struct Example {
  std::string_view type;
  std::string_view text;
};

constexpr std::string_view on_every_member =
    "flag = TRUE OR NOT (medium BETWEEN -1 AND %0 AND single < 2.5e3) OR text LIKE 'a%_''' OR "
    "wide >= %1 OR color <> RED OR quad > 0x1F ORDER BY real DESC, text\n7\n'x'";
constexpr std::string_view on_every_path =
    "named.name IS NOT NULL AND maybe = null OR grid[1][2] != reals[1] OR points[0].y <= 1 OR "
    "texts[1] NOT LIKE %0 OR counts['4'] = 1 OR names['a'].rank > 2 OR flags['TENTH'] = 1 OR "
    "bits.c < boxed OR letter = 'a' OR colors[1] = 'BLUE' ORDER BY named.rank ASC\nb%";
constexpr auto examples = std::to_array<Example>({
    {"kinds::Final", on_every_member},
    {"kinds::Final", on_every_path},
    {"kinds::Appendable", on_every_path},
    {"kinds::Mutable", on_every_member},
    {"kinds::Mutable", on_every_path},
    {"kinds::Unions", "a.discriminator = 3 OR a.text > 'a' OR b.list[0] = 1 OR c.real < last"},
    {"kinds::Node", "next.next.value < children[1].children[0].value ORDER BY next.value"},
    {"kinds::Term", "sum.terms[1].number = 1 OR sum.first.discriminator = 'n'"},
    {"kinds::Derived", "note = 'none' AND level NOT BETWEEN 1 AND 5 ORDER BY class"},
    {"kinds::Image", "rows[1][0] > 0 OR valid LIKE header.name"},
    {"before::Lenient", "texts[1] = text OR pairs['1'] = number OR modes[0] = ON OR last = 1"},
    {"after::Appended", "b = 7 AND d = 'new' AND e[1] = 0 OR c IS NULL"},
    {"class::Outer", "flags['Y'][0] = 1 OR boxes[0].id = keys[1].id OR mask['A'] = FALSE"},
});

void apply_filter(const Filter& filter, const DynamicType& type, const Payload& payload) {
  filter.matches(payload);
  require(filter.compare(payload, payload) == 0);
  // Four bytes stand for a million of its elements, and decoding those would take all our time.
  if (type.name() == "kinds::Empties") return;
  // What it makes of a sample must not depend on the representation.
  const auto one = transcode(type, payload, Representation::xcdr1);
  const auto other = transcode(type, payload, Representation::xcdr2);
  if (!one || !other) return;
  require(filter.matches(one->payload()) == filter.matches(other->payload()));
  require(filter.compare(one->payload(), other->payload()) == 0);
}

}  // namespace

Seeds make_seeds() {
  Seeds seeds;
  for (const Example& example : examples) {
    const auto type = std::ranges::find(known_types(), example.type, &DynamicType::name);
    require(type != known_types().end(), example.type);
    for (const SerializedSample& sample : encoded_samples(*type)) {
      seeds.push_back(choices(type - known_types().begin()) + sample_seed(sample) +
                      std::string(example.text));
    }
  }
  return seeds;
}

}  // namespace gannet::fuzz

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  using namespace gannet::fuzz;
  using namespace gannet::xtypes;
  Input input(data, size);
  const DynamicType& type = input.pick(known_types());
  const SerializedSample sample = take_sample(input);
  std::vector<std::string> lines(1);
  for (const char letter : input.text()) {
    letter == '\n' ? void(lines.emplace_back()) : lines.back().push_back(letter);
  }
  try {
    const Filter filter(type, lines[0], {lines.begin() + 1, lines.end()}, Filter::Kind::query);
    apply_filter(filter, type, sample.payload());
  } catch (const FilterError& error) {
    require(error.column() >= 1 && error.column() <= lines[0].size() + 1, error.what());
  }
  return 0;
}
