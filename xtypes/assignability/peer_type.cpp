#include "xtypes/assignability/peer_type.hpp"

#include <algorithm>
#include <map>
#include <utility>

#include "xtypes/model/library.hpp"

namespace gannet::xtypes {
namespace {

using TypeMap = std::map<const Type*, const Type*>;

// What the peer's description has in the place of each part. A minimal one has no names to go by.
void pair_parts(const Type* ours, const Type* theirs, TypeMap& pairs) {
  if (ours == nullptr || theirs == nullptr) return;
  const Type& own = resolve(*ours);
  const Type& other = resolve(*theirs);
  if (own.kind != other.kind || !pairs.emplace(&own, &other).second) return;
  pair_parts(own.element.type, other.element.type, pairs);
  pair_parts(own.key.type, other.key.type, pairs);
  pair_parts(own.discriminator.type, other.discriminator.type, pairs);
  if (!is_aggregate(own.kind)) return;
  const std::vector<const Member*> members = all_members(own);
  const std::vector<const Member*> others = all_members(other);
  std::map<std::uint32_t, const Type*> by_id;
  for (const Member* member : others) by_id[member->id] = member->type;
  for (std::size_t index = 0; index < members.size(); ++index) {
    const bool by_place = own.kind == TypeKind::union_ && index < others.size();
    pair_parts(members[index]->type, by_place ? others[index]->type : by_id[members[index]->id],
               pairs);
  }
  // A base has the extensibility of what derives from it.
  for (const Type* base = own.base; base != nullptr; base = base->base) pairs.emplace(base, &other);
}

bool is_tiny_integer(const Type& type) {
  return type.kind == TypeKind::int8 || type.kind == TypeKind::uint8;
}

// `there` is null if the peer has not described it. Returns whether anything has changed.
bool adapt_part(Type& part, const Type* there, const DialectRules& rules, bool all_assumed) {
  const bool assumed =
      part.extensibility_assumed ||
      (all_assumed && !part.name.empty() && part.extensibility == Extensibility::appendable);
  const bool is_final = (rules.ignores_annotations && is_aggregate(part.kind)) ||
                        (rules.final_by_default && assumed &&
                         (there == nullptr || there->extensibility == Extensibility::final));
  bool changed =
      is_final && std::exchange(part.extensibility, Extensibility::final) != Extensibility::final;
  for (Member& member : part.members)
    changed = (rules.ignores_annotations && std::exchange(member.optional, false)) || changed;
  if (rules.long_enums && part.kind == TypeKind::enumeration &&
      (there == nullptr || there->bit_bound == 32)) {
    changed = std::exchange(part.bit_bound, 32) != 32 || changed;
  }
  return changed;
}

}  // namespace

bool has_assumed_extensibility(const Type& type) {
  return std::ranges::any_of(reachable_types(type), &Type::extensibility_assumed);
}

bool is_disputed(const Type& type, Dialect dialect) {
  const DialectRules& rules = rules_of(dialect);
  return std::ranges::any_of(reachable_types(type), [&](const Type* part) {
    return (rules.final_by_default && part->extensibility_assumed) ||
           (rules.disputes_union_ids && part->kind == TypeKind::union_) ||
           (rules.lacks_tiny_integers && is_tiny_integer(*part));
  });
}

std::shared_ptr<const Type> type_at_peer(const std::shared_ptr<const Type>& type, Dialect dialect,
                                         const Type* announced, bool all_assumed) {
  const DialectRules& rules = rules_of(dialect);
  if (type == nullptr || dialect == Dialect::standard) return type;
  TypeMap described;
  pair_parts(type.get(), announced, described);

  const auto library = std::make_shared<TypeLibrary>();
  library->keep(type);  // for its annotations
  TypeMap replacements;
  std::vector<Type*> copies;
  bool changed = false;
  for (const Type* part : reachable_types(*type)) {
    if (!is_primitive(part->kind)) {
      replacements[part] = copies.emplace_back(&library->add(*part));
      changed = adapt_part(*copies.back(), described[part], rules, all_assumed) || changed;
    } else if (rules.lacks_tiny_integers && is_tiny_integer(*part) && announced != nullptr) {
      replacements[part] =
          &primitive_type(part->kind == TypeKind::int8 ? TypeKind::char8 : TypeKind::byte);
      changed = true;
    }
  }
  const auto redirect = [&](const Type*& reference) {
    if (const auto found = replacements.find(reference); found != replacements.end())
      reference = found->second;
  };
  for (Type* copy : copies) {
    for (const Type** each :
         {&copy->base, &copy->discriminator.type, &copy->element.type, &copy->key.type})
      redirect(*each);
    for (Member& member : copy->members) redirect(member.type);
  }
  return changed ? library->share(*replacements.at(type.get())) : type;
}

}  // namespace gannet::xtypes
