#include "xtypes/assignability/assignability.hpp"

#include <algorithm>
#include <map>
#include <set>
#include <tuple>

#include "xtypes/typeobject/type_object.hpp"

namespace gannet::xtypes {
namespace {

using Verdict = std::optional<TypeMismatch>;
using MemberList = std::vector<const Member*>;

// What a pair of types must meet on top of being assignable, because of where it is used.
struct Demands {
  // Neither a member header nor the payload's end marks where the value ends, so it must be
  // delimited or else the same on both sides (7.2.4.3).
  bool same_extent = false;
  // It is part of a key, of which no value may be lost or merged with another.
  bool key = false;
  // It is the topic's type, or inside its key: elsewhere @key means nothing.
  bool keys_count = false;

  auto operator<=>(const Demands&) const = default;
};

Verdict refusal(std::string rule) { return TypeMismatch{{}, std::move(rule)}; }

Verdict differing(std::string_view rule, const std::string& reader, const std::string& writer) {
  return refusal(std::string(rule) + ": the reader has " + reader + ", the writer " + writer);
}

Verdict inside(std::string_view step, Verdict verdict) {
  if (verdict) {
    const bool joined = verdict->member.empty() || verdict->member.starts_with('[');
    verdict->member.insert(0, std::string(step) + (joined ? "" : "."));
  }
  return verdict;
}

// One side may come from a minimal TypeObject, which has only a hash for a name.
const std::string& readable_name(const Member& one, const Member& other) {
  return one.name.starts_with('#') ? other.name : one.name;
}

std::string quoted_name(const std::string& name) { return '\'' + name + '\''; }

std::string extensibility_word(const Type& type) {
  return type.extensibility == Extensibility::final        ? "@final"
         : type.extensibility == Extensibility::appendable ? "@appendable"
                                                           : "@mutable";
}

MemberList serialized_members(const Type& type) {
  MemberList members = all_members(type);
  std::erase_if(members, [](const Member* member) { return member->non_serialized; });
  return members;
}

// A TypeObject holds labels as 32-bit numbers, so no more can be compared.
std::map<std::int32_t, const Member*> cases_by_label(const Type& type) {
  std::map<std::int32_t, const Member*> cases;
  for (const Member& member : type.members) {
    for (const std::int64_t label : member.labels) {
      cases.emplace(static_cast<std::int32_t>(label), &member);
    }
  }
  return cases;
}

const Member* default_case_of(const Type& type) {
  const auto found = std::ranges::find_if(type.members, &Member::default_case);
  return found == type.members.end() ? nullptr : &*found;
}

class AssignabilityCheck {
 public:
  AssignabilityCheck(const TypeConsistency& policy, Representation representation)
      : policy_(policy), exact_(!policy.allow_coercion), representation_(representation) {
    if (exact_) {
      policy_.ignore_sequence_bounds = policy_.ignore_string_bounds = false;
      policy_.ignore_member_names = false;
    }
  }

  Verdict check(const Type& reader_alias, const Type& writer_alias, Demands demands) {
    const Type& reader = resolve(reader_alias);
    const Type& writer = resolve(writer_alias);
    if (&reader == &writer) return {};
    // A pair that is met again has passed, or is being checked further out, across a cycle.
    if (!visited_.emplace(&reader, &writer, demands).second) return {};
    if (reader.kind != writer.kind) return check_mixed_kinds(reader, writer);
    switch (reader.kind) {
      case TypeKind::string8:
      case TypeKind::string16:
        return check_bound(reader, writer, policy_.ignore_string_bounds, demands);
      case TypeKind::sequence:
      case TypeKind::array:
      case TypeKind::map:
        return check_collection(reader, writer, demands);
      case TypeKind::enumeration:
        return check_enumeration(reader, writer, demands);
      case TypeKind::bitmask:
        return check_bitmask(reader, writer);
      case TypeKind::bitset:
        return check_bitset(reader, writer);
      case TypeKind::structure:
      case TypeKind::union_:
        return check_aggregate(reader, writer, demands);
      default:
        return {};
    }
  }

 private:
  bool same_name(const std::string& one, const std::string& other) const {
    return policy_.ignore_member_names || one == other || name_hash(one) == name_hash(other);
  }

  // The words for why nothing may differ here.
  std::string strictness(const Type& type) const {
    if (exact_) return "type coercion is disallowed, so the types";
    if (type.extensibility == Extensibility::final) return "@final types";
    return "XCDR1 does not delimit an @appendable type inside another, so the types";
  }

  Verdict check_mixed_kinds(const Type& reader, const Type& writer) const {
    const auto holds = [](const Type& integer, const Type& mask) {
      return mask.kind == TypeKind::bitmask && is_unsigned_integer(integer.kind) &&
             primitive_size(integer.kind) == primitive_size(holder_kind(mask));
    };
    if (!exact_ && (holds(reader, writer) || holds(writer, reader))) return {};
    return differing("types must be of the same kind", type_name(reader), type_name(writer));
  }

  Verdict check_bound(const Type& reader, const Type& writer, bool ignored, Demands demands) const {
    const bool smaller = reader.bound != 0 && (writer.bound == 0 || writer.bound > reader.bound);
    const char* rule = nullptr;
    if (exact_ && reader.bound != writer.bound) {
      rule = "type coercion is disallowed, so bounds must be equal";
    } else if (smaller && demands.key) {
      rule = "a key's bound must not be smaller than the writer's";
    } else if (smaller && !ignored) {
      rule = "a bound must not be smaller than the writer's unless the policy ignores bounds";
    }
    return rule ? differing(rule, type_name(reader), type_name(writer)) : Verdict{};
  }

  Verdict check_collection(const Type& reader, const Type& writer, Demands demands) {
    if (reader.dimensions != writer.dimensions) {
      return differing("arrays must have the same dimensions", type_name(reader),
                       type_name(writer));
    }
    if (auto verdict = check_bound(reader, writer, policy_.ignore_sequence_bounds, demands)) {
      return verdict;
    }
    const Demands elements{.same_extent = true, .key = demands.key, .keys_count = demands.key};
    for (const auto part : {&Type::key, &Type::element}) {
      if (!(reader.*part).type) continue;
      const Type& ours = *(reader.*part).type;
      const Type& theirs = *(writer.*part).type;
      Verdict verdict = check(ours, theirs, elements);
      if (!verdict && representation_ == Representation::xcdr2 &&
          resolve(ours).kind != resolve(theirs).kind) {
        verdict = differing("XCDR2 delimits a collection of bitmasks, but not one of integers",
                            type_name(ours), type_name(theirs));
      }
      if (verdict) return inside(part == &Type::key ? "[key]" : "[]", verdict);
    }
    return {};
  }

  Verdict check_enumeration(const Type& reader, const Type& writer, Demands demands) const {
    // A mutable enum is also what a peer that gives no extensibility is taken to have.
    if (reader.extensibility != writer.extensibility &&
        reader.extensibility != Extensibility::mutable_ &&
        writer.extensibility != Extensibility::mutable_) {
      return differing("enums must have the same extensibility", extensibility_word(reader),
                       extensibility_word(writer));
    }
    if (holder_kind(reader) != holder_kind(writer)) {
      return differing("enums must have the same size",
                       "@bit_bound(" + std::to_string(reader.bit_bound) + ")",
                       "@bit_bound(" + std::to_string(writer.bit_bound) + ")");
    }
    const bool fixed = exact_ || reader.extensibility == Extensibility::final ||
                       writer.extensibility == Extensibility::final;
    const bool ignore_names =
        policy_.ignore_member_names || reader.ignore_literal_names || writer.ignore_literal_names;
    std::map<std::int32_t, const Literal*> by_value;
    std::map<std::uint32_t, const Literal*> by_name;
    for (const Literal& literal : reader.literals) {
      by_value.emplace(literal.value, &literal);
      by_name.emplace(name_hash(literal.name), &literal);
    }
    const auto spell = [](const Literal& literal) {
      return literal.name + " = " + std::to_string(literal.value);
    };
    std::size_t common = 0;
    for (const Literal& literal : writer.literals) {
      const Literal* valued = by_value[literal.value];
      const Literal* named = ignore_names ? valued : by_name[name_hash(literal.name)];
      if (valued != named) {
        return differing("a literal must keep its name and its value",
                         spell(named ? *named : *valued), spell(literal));
      }
      if (valued) {
        ++common;
      } else if (demands.key) {
        return refusal("a key's enum must have all the writer's literals: it lacks " +
                       spell(literal));
      }
    }
    if (fixed && (common != reader.literals.size() || common != writer.literals.size())) {
      return refusal((exact_ ? strictness(reader) : "@final enums") +
                     " must have the same literals");
    }
    if (common < std::min({std::size_t{2}, reader.literals.size(), writer.literals.size()})) {
      return refusal("enums must have a literal in common besides the default one");
    }
    return check_default_literals(reader, writer);
  }

  // A TypeObject sorts the literals by value and only some peers mark the default, so it is
  // compared as far as both sides would announce it.
  static Verdict check_default_literals(const Type& reader, const Type& writer) {
    const auto announced = [](const Type& type) -> const Literal& {
      const Literal& chosen = default_literal(type);
      if (chosen.default_literal) return chosen;
      return *std::ranges::min_element(type.literals, {}, &Literal::value);
    };
    const Literal& ours = announced(reader);
    const Literal& theirs = announced(writer);
    if (ours.default_literal != theirs.default_literal || ours.value == theirs.value) return {};
    return differing("enums must have the same default literal", ours.name, theirs.name);
  }

  Verdict check_bitmask(const Type& reader, const Type& writer) const {
    if (reader.bit_bound != writer.bit_bound) {
      return differing("bitmasks must have the same @bit_bound", std::to_string(reader.bit_bound),
                       std::to_string(writer.bit_bound));
    }
    const auto same_flag = [&](const Literal& ours, const Literal& theirs) {
      return ours.value == theirs.value && same_name(ours.name, theirs.name);
    };
    if (exact_ && !std::ranges::is_permutation(reader.literals, writer.literals, same_flag)) {
      return refusal(strictness(reader) + " must have the same flags");
    }
    return {};
  }

  // The specification gives bitsets no rule of their own, which leaves equivalence.
  Verdict check_bitset(const Type& reader, const Type& writer) const {
    const auto fields = [](const Type& type) {
      MemberList named = all_members(type);
      std::erase_if(named, [](const Member* field) { return field->name.empty(); });
      return named;
    };
    const MemberList ours = fields(reader);
    const MemberList theirs = fields(writer);
    const auto [our, their] =
        std::ranges::mismatch(ours, theirs, [&](const Member* one, const Member* other) {
          return one->position == other->position && one->bit_count == other->bit_count &&
                 same_name(one->name, other->name);
        });
    const Verdict verdict = refusal("bitsets must have the same fields and the same size");
    if (our != ours.end()) return inside((*our)->name, verdict);
    if (their != theirs.end()) return inside((*their)->name, verdict);
    return holder_kind(reader) == holder_kind(writer) ? Verdict{} : verdict;
  }

  Verdict check_aggregate(const Type& reader, const Type& writer, Demands demands) {
    if (reader.extensibility != writer.extensibility) {
      return differing("types must have the same extensibility", extensibility_word(reader),
                       extensibility_word(writer));
    }
    if (++depth_ > max_pair_depth) return refusal("the types nest too deeply to be compared");
    const bool delimited = reader.extensibility == Extensibility::mutable_ ||
                           (reader.extensibility == Extensibility::appendable &&
                            representation_ != Representation::xcdr1);
    const bool fixed = exact_ || reader.extensibility == Extensibility::final ||
                       (demands.same_extent && !delimited);
    Verdict verdict = reader.kind == TypeKind::structure
                          ? check_structure(reader, writer, demands, fixed)
                          : check_union(reader, writer, demands, fixed);
    --depth_;
    return verdict;
  }

  Verdict check_names_and_ids(const MemberList& reader, const MemberList& writer) const {
    if (policy_.ignore_member_names) return {};
    std::map<std::uint32_t, const Member*> by_id;
    std::map<std::uint32_t, const Member*> by_name;
    for (const Member* member : reader) {
      by_id.emplace(member->id, member);
      by_name.emplace(name_hash(member->name), member);
    }
    for (const Member* theirs : writer) {
      const Member* numbered = by_id[theirs->id];
      if (numbered && same_name(numbered->name, theirs->name)) continue;
      if (const Member* named = by_name[name_hash(theirs->name)]) {
        return inside(readable_name(*named, *theirs),
                      differing("members with the same name must have the same id",
                                std::to_string(named->id), std::to_string(theirs->id)));
      }
      if (numbered) {
        return inside(readable_name(*numbered, *theirs),
                      differing("members with the same id must have the same name",
                                quoted_name(numbered->name), quoted_name(theirs->name)));
      }
    }
    return {};
  }

  // The ids of the members that are part of the topic's key.
  static std::set<std::uint32_t> key_ids(const Type& type, Demands demands) {
    std::set<std::uint32_t> ids;
    if (demands.key || (demands.keys_count && has_key(type))) {
      for (const Member* member : key_members(type)) ids.insert(member->id);
    }
    return ids;
  }

  // For a member that the other type lacks.
  Verdict check_unpaired(const Type& owner, const Member& member, bool ours, bool key,
                         bool fixed) const {
    const std::string only = ours ? ": only the reader has it" : ": only the writer has it";
    if (key) return refusal("a key member must be in both types" + only);
    if ((member.must_understand || member.key) && !member.optional) {
      return refusal("a @must_understand or @key member must be in both types" + only);
    }
    if (fixed) return refusal(strictness(owner) + " must have the same members" + only);
    if (ours && policy_.prevent_type_widening && !member.optional) {
      return refusal(
          "type widening is prevented, so a member that is not optional must be in the "
          "writer's type" +
          only);
    }
    return {};
  }

  Verdict check_order(const Type& type, const MemberList& ours, const MemberList& theirs) const {
    for (std::size_t i = 0; i < std::min(ours.size(), theirs.size()); ++i) {
      const std::string subject = exact_ ? strictness(type) : extensibility_word(type) + " types";
      Verdict verdict;
      if (ours[i]->id != theirs[i]->id) {
        verdict = differing(subject + " must keep their members' order and ids",
                            "id " + std::to_string(ours[i]->id) + " here",
                            "id " + std::to_string(theirs[i]->id));
      } else if (ours[i]->optional != theirs[i]->optional) {
        verdict = refusal(subject + " must agree on which members are @optional");
      }
      if (verdict) return inside(readable_name(*ours[i], *theirs[i]), verdict);
    }
    return {};
  }

  Verdict check_structure(const Type& reader, const Type& writer, Demands demands, bool fixed) {
    const MemberList ours = serialized_members(reader);
    const MemberList theirs = serialized_members(writer);
    const bool by_position = reader.extensibility != Extensibility::mutable_;
    if (auto verdict = check_names_and_ids(ours, theirs)) return verdict;
    if (by_position || exact_) {
      if (auto verdict = check_order(reader, ours, theirs)) return verdict;
    }
    const std::set<std::uint32_t> our_keys = key_ids(reader, demands);
    const std::set<std::uint32_t> their_keys = key_ids(writer, demands);
    std::map<std::uint32_t, const Member*> unpaired;
    for (const Member* member : theirs) unpaired.emplace(member->id, member);
    for (const Member* member : ours) {
      const bool key = our_keys.contains(member->id);
      const auto pair = unpaired.extract(member->id);
      const Member& other = pair ? *pair.mapped() : *member;
      Verdict verdict;
      if (!pair) {
        verdict = check_unpaired(reader, *member, true, key, fixed);
      } else if (key != their_keys.contains(member->id)) {
        verdict =
            refusal(std::string("both types must have the same key: it is a key only for the ") +
                    (key ? "reader" : "writer"));
      } else {
        verdict = check(*member->type, *other.type, {by_position, key, key});
      }
      if (verdict) return inside(readable_name(*member, other), verdict);
    }
    for (const auto& [id, member] : unpaired) {
      if (auto verdict = check_unpaired(writer, *member, false, their_keys.contains(id), fixed)) {
        return inside(member->name, verdict);
      }
    }
    if (unpaired.size() == theirs.size() && !(ours.empty() && theirs.empty())) {
      return refusal("the types must have a member in common");
    }
    return {};
  }

  Verdict check_union(const Type& reader, const Type& writer, Demands demands, bool fixed) {
    const bool by_position = reader.extensibility != Extensibility::mutable_;
    if (demands.keys_count && reader.discriminator.key != writer.discriminator.key) {
      return inside("discriminator", refusal("it must be a key in both types or in neither"));
    }
    const bool key = demands.key || (demands.keys_count && reader.discriminator.key);
    if (auto verdict = check(*reader.discriminator.type, *writer.discriminator.type, {true, key})) {
      return inside("discriminator", verdict);
    }
    // Vendors number the cases from 0 or from 1, and a sample names its case by the label alone.
    const auto first_id = [](const Type& type) {
      return type.members.empty() ? 0 : type.members[0].id;
    };
    const bool shifted = first_id(reader) + first_id(writer) == 3;
    if (auto verdict =
            shifted ? Verdict{} : check_names_and_ids(all_members(reader), all_members(writer)))
      return verdict;

    // With a key discriminator, that alone is the key.
    const bool cases_are_key = demands.key && !reader.discriminator.key;
    const auto check_cases = [&](const Member* ours, const Member* theirs, bool both_name_it,
                                 const std::string& label) -> Verdict {
      if (!ours && !theirs) return {};
      const std::string& name = readable_name(ours ? *ours : *theirs, theirs ? *theirs : *ours);
      if (fixed && !both_name_it) {
        return inside(name, refusal(strictness(reader) +
                                    " must have the same labels: only one has " + label));
      }
      if (!ours && cases_are_key) {
        return inside(name, refusal("a key's union must have all the writer's cases"));
      }
      if (!theirs && policy_.prevent_type_widening) {
        return inside(name,
                      refusal("type widening is prevented, and only the reader has " + label));
      }
      if (!ours || !theirs) return {};
      return inside(name,
                    check(*ours->type, *theirs->type, {by_position, cases_are_key, cases_are_key}));
    };
    auto ours = cases_by_label(reader);
    auto theirs = cases_by_label(writer);
    const Member* our_default = default_case_of(reader);
    const Member* their_default = default_case_of(writer);
    bool common = ours.empty() && theirs.empty();
    std::set<std::int32_t> labels;
    for (const auto* cases : {&ours, &theirs}) {
      for (const auto& entry : *cases) labels.insert(entry.first);
    }
    for (const std::int32_t label : labels) {
      const Member* our_case = ours[label];
      const Member* their_case = theirs[label];
      common = common || (our_case && their_case);
      if (auto verdict = check_cases(our_case ? our_case : our_default,
                                     their_case ? their_case : their_default,
                                     our_case && their_case, "label " + std::to_string(label))) {
        return verdict;
      }
    }
    if (auto verdict = check_cases(our_default, their_default, our_default && their_default,
                                   "a default label")) {
      return verdict;
    }
    return common ? Verdict{} : refusal("unions must have a label in common besides the default");
  }

  // Two recursive types may pair up along a path as long as the product of their cycles.
  static constexpr unsigned max_pair_depth = 4 * max_nesting;

  TypeConsistency policy_;
  bool exact_;
  Representation representation_;
  std::set<std::tuple<const Type*, const Type*, Demands>> visited_;
  unsigned depth_ = 0;
};

}  // namespace

std::string TypeMismatch::message() const {
  return member.empty() ? rule : "member '" + member + "': " + rule;
}

std::optional<TypeMismatch> check_assignable(const Type& reader, const Type& writer,
                                             const TypeConsistency& policy,
                                             Representation representation) {
  return AssignabilityCheck(policy, representation).check(reader, writer, {.keys_count = true});
}

std::optional<TypeMismatch> check_consistent(const EndpointType& reader, const EndpointType& writer,
                                             const TypeConsistency& policy,
                                             Representation representation) {
  if (reader.type && writer.type) {
    return check_assignable(*reader.type, *writer.type, policy, representation);
  }
  if (policy.force_type_validation) {
    return refusal(std::string("type validation is forced, but the type of the ") +
                   (reader.type ? "writer" : "reader") + " is not known");
  }
  if (reader.name == writer.name) return {};
  return differing("where a type is not known, the type names must be equal",
                   quoted_name(std::string(reader.name)), quoted_name(std::string(writer.name)));
}

}  // namespace gannet::xtypes
