// Changes a random type at random, and checks assignability against what decoding does.
#include <random>

#include "tests/xtypes/dynamic/fixtures.hpp"
#include "xtypes/assignability/assignability.hpp"

namespace gannet::xtypes {
namespace {

struct SketchedMember {
  unsigned id;
  std::string type;
  bool optional;
};

struct SketchedStructure {
  std::string extensibility;
  std::vector<SketchedMember> members;
};

// Each structure holds the one before it, and the last is the topic's type.
struct Sketch {
  std::string literals = "A, B";
  std::string cases = "case 1: long a; case 2: string b;";
  std::vector<SketchedStructure> structures;

  std::string idl() const {
    std::string text = "enum E {" + literals + "}; union U switch (short) {" + cases + "};";
    for (std::size_t i = 0; i < structures.size(); ++i) {
      text += structures[i].extensibility + " struct S" + std::to_string(i) + " {";
      for (const auto& [id, type, optional] : structures[i].members) {
        text += "@id(" + std::to_string(id) + (optional ? ") @optional " : ") ") + type + " m" +
                std::to_string(id) + ';';
      }
      text += "};";
    }
    return text;
  }
};

class Sketcher {
 public:
  explicit Sketcher(unsigned seed) : random_(seed) {}

  Sketch sketch() {
    Sketch result;
    for (std::size_t i = 0, count = 1 + below(3); i < count; ++i) {
      SketchedStructure& structure = result.structures.emplace_back(extensibility());
      for (std::size_t members = 2 + below(3); members != 0; --members) {
        structure.members.push_back({next_id_++, leaf(), below(4) == 0});
      }
      if (i == 0) continue;
      const std::string inner = 'S' + std::to_string(i - 1);
      structure.members[below(structure.members.size())].type =
          pick({inner, "sequence<" + inner + '>', "map<short, " + inner + '>'});
    }
    return result;
  }

  // True if the change is one that is refused only where it makes the bytes mean something else.
  bool mutate(Sketch& sketch) {
    SketchedStructure& structure = sketch.structures[below(sketch.structures.size())];
    auto& members = structure.members;
    const auto chosen = members.begin() + static_cast<std::ptrdiff_t>(below(members.size()));
    switch (below(9)) {
      case 0:
        members.push_back({next_id_++, leaf(), below(2) == 0});
        return false;
      case 1:
        members.insert(chosen, {next_id_++, leaf(), false});
        return false;
      case 2:
        members.erase(chosen);
        return false;
      case 3:
        std::iter_swap(chosen, members.begin());
        return true;
      case 4:
        chosen->optional = !chosen->optional;
        return true;
      case 5:
        chosen->type = leaf();
        return false;
      case 6:
        chosen->type = chosen->type == "double" ? "long long" : "double";
        return true;
      case 7:
        structure.extensibility = extensibility();
        return false;
      default:
        sketch.literals = pick({"A, B, C", "B, A", "A, B"});
        sketch.cases += pick({"case 3: double c;", "default: octet c;"});
        return false;
    }
  }

 private:
  std::size_t below(std::size_t limit) { return random_() % limit; }
  std::string pick(const std::vector<std::string>& choices) {
    return choices[below(choices.size())];
  }
  std::string extensibility() { return pick({"@final", "@appendable", "@mutable"}); }
  std::string leaf() {
    return pick({"octet", "short", "long", "double", "string", "string<2>", "sequence<long>",
                 "sequence<long, 2>", "E", "U"});
  }

  std::mt19937 random_;
  unsigned next_id_ = 0;
};

// Whether all that both types have arrived as it was sent.
bool arrived(const DynamicData& read, const DynamicData& sent) {
  const TypeKind kind = read.type().kind();
  if (kind != sent.type().kind()) return false;
  const auto part_arrived = [&](const Selector& part) {
    return arrived(read.get<DynamicData>(part), sent.get<DynamicData>(part));
  };
  if (kind == TypeKind::sequence || kind == TypeKind::map) {
    bool same = read.size() == sent.size();
    for (std::size_t i = 0; same && i < read.size(); ++i) same = part_arrived(i);
    return same;
  }
  if (!is_aggregate(kind)) return read.get<std::string>() == sent.get<std::string>();
  if (kind == TypeKind::union_ && !part_arrived("discriminator")) return false;
  return std::ranges::all_of(read.type()->members, [&](const Member& member) {
    if (!find_member(*sent.type(), member.name) || !sent.has(member.name)) {
      const DynamicData fresh(read.type().member_type(member.name));
      return !read.has(member.name) ||
             (!member.optional && read.get<DynamicData>(member.name) == fresh);
    }
    return read.has(member.name) && part_arrived(member.name);
  });
}

struct Arrivals {
  unsigned intact = 0;
  unsigned discarded = 0;
  unsigned garbled = 0;
};

// Stops at the first garbled sample.
Arrivals exchange(const DynamicType& reader, const DynamicType& writer,
                  Representation representation, unsigned samples) {
  Arrivals arrivals;
  DynamicData read;
  for (unsigned seed = 0; seed < samples && arrivals.garbled == 0; ++seed) {
    const DynamicData sent = random_sample(writer, seed, 3);
    const DecodeResult result = decode(reader, encode(sent, representation).payload(), read);
    ++(result.status == DecodeResult::Status::discarded ? arrivals.discarded
       : result && arrived(read, sent)                  ? arrivals.intact
                                                        : arrivals.garbled);
  }
  return arrivals;
}

TEST(Assignability, AgreesWithDecodingOfMutatedTypes) {
  unsigned accepted = 0;
  unsigned refused = 0;
  for (unsigned seed = 0; seed < 300; ++seed) {
    Sketcher sketcher(seed);
    Sketch ours = sketcher.sketch();
    Sketch theirs = ours;
    const bool about_bytes = sketcher.mutate(seed % 2 == 0 ? ours : theirs);
    SCOPED_TRACE("writer: " + theirs.idl() + "\nreader: " + ours.idl());
    const DynamicType reader = last_type(ours.idl());
    const DynamicType writer = last_type(theirs.idl());
    const Representation representation = both_xcdr[seed / 2 % 2];
    if (!check_assignable(*reader, *writer, {}, representation)) {
      ++accepted;
      const Arrivals arrivals = exchange(reader, writer, representation, 6);
      EXPECT_EQ(arrivals.garbled, 0U);
      // Only a smaller bound or a missing literal loses a sample.
      const TypeConsistency bounds{.ignore_sequence_bounds = false, .ignore_string_bounds = false};
      if (ours.literals == theirs.literals &&
          !check_assignable(*reader, *writer, bounds, representation)) {
        EXPECT_EQ(arrivals.discarded, 0U);
      }
    } else if (about_bytes) {
      ++refused;
      EXPECT_LT(exchange(reader, writer, representation, 40).intact, 40U);
    }
  }
  EXPECT_GT(accepted, 80U);
  EXPECT_GT(refused, 40U);
}

}  // namespace
}  // namespace gannet::xtypes
