#include "xtypes/idl/key_pragma.hpp"

#include <algorithm>

namespace gannet::xtypes::idl {
namespace {

using KeyPaths = std::set<std::string>;

// For each member that is named, the paths within it.
std::map<std::string, KeyPaths> split_paths(const KeyPaths& paths) {
  std::map<std::string, KeyPaths> members;
  for (const std::string& path : paths) {
    const std::size_t dot = path.find('.');
    KeyPaths& within = members[path.substr(0, dot)];
    if (dot != std::string::npos) within.insert(path.substr(dot + 1));
  }
  return members;
}

bool has_these_keys(const Type& structure, const KeyPaths& paths) {
  const std::map<std::string, KeyPaths> named = split_paths(paths);
  const auto exists = [&](const auto& entry) { return find_member(structure, entry.first); };
  return std::ranges::all_of(named, exists) &&
         std::ranges::all_of(all_members(structure), [&](const Member* member) {
           const auto within = named.find(member->name);
           if (within == named.end()) return !member->key;
           return member->key && (within->second.empty() ||
                                  has_these_keys(resolve(*member->type), within->second));
         });
}

class KeyMarker {
 public:
  KeyMarker(Scopes& scopes, TypeLibrary& library, const Location& location)
      : scopes_(scopes), library_(library), location_(location) {}

  void check(const Type& structure, const KeyPaths& paths, unsigned depth = 0) const {
    if (depth > max_nesting) fail(location_, "a key nests deeper than the limit of 64 levels");
    for (const auto& [name, within] : split_paths(paths)) {
      const Member* const member = find_member(structure, name);
      if (!member) fail(location_, "'" + structure.name + "' has no member '" + name + "'");
      if (within.empty()) continue;
      if (resolve(*member->type).kind != TypeKind::structure)
        fail(location_, "'" + name + "' is not a structure");
      check(resolve(*member->type), within, depth + 1);
    }
  }

  // `topic` names the variants that it makes.
  void mark(Type& structure, const KeyPaths& paths, const std::string& topic) {
    const std::map<std::string, KeyPaths> named = split_paths(paths);
    for (Type* owner = &structure; owner;
         owner = owner->base ? base_to_change(*owner, topic) : nullptr) {
      for (Member& member : owner->members) {
        const auto within = named.find(member.name);
        if (member.key != (within != named.end())) require_own(*owner, member);
        member.key = within != named.end();
        if (member.key && !within->second.empty()) mark_within(member, within->second, topic);
      }
    }
  }

 private:
  Symbol& symbol_of(const Type& type) const { return *scopes_.find("::" + type.name); }

  void require_own(const Type& owner, const Member& member) const {
    if (owner.rekeyed_from || symbol_of(owner).location.file == location_.file) return;
    fail(location_, "mark '" + member.name + "' as a key in " + *symbol_of(owner).location.file +
                        ", whose code is generated without this file");
  }

  Type* base_to_change(Type& derived, const std::string& topic) {
    if (!derived.rekeyed_from) return symbol_of(resolve(*derived.base)).type;
    Type& base = variant_of(resolve(*derived.base), topic);
    derived.base = &base;
    return &base;
  }

  void mark_within(Member& member, const KeyPaths& paths, const std::string& topic) {
    const Type& nested = resolve(*member.type);
    if (has_these_keys(nested, paths)) return;
    if (!has_key(nested) && symbol_of(nested).location.file == location_.file) {
      return mark(*symbol_of(nested).type, paths, topic);
    }
    Type& variant = variant_of(nested, topic + '_' + member.name);
    mark(variant, paths, topic + '_' + member.name);
    member.type = &variant;
  }

  Type& variant_of(const Type& structure, const std::string& place) {
    Type& variant = library_.add(structure);
    variant.rekeyed_from = structure.rekeyed_from ? structure.rekeyed_from : &structure;
    variant.name = variant.rekeyed_from->name + "_in_" + place;
    variant.nested = true;
    variant.topic_name.reset();
    return variant;
  }

  Scopes& scopes_;
  TypeLibrary& library_;
  const Location& location_;
};

}  // namespace

void KeyPragmas::read(const Token& pragma, const Scopes& scopes) {
  if (!pragma.text.starts_with("keylist ") && !pragma.text.starts_with("DCPS_DATA_KEY ")) return;
  std::string text = pragma.text;
  std::ranges::replace(text, '"', ' ');
  std::vector<Token> tokens = tokenize(text, pragma.location);
  for (Token& token : tokens) token.location = pragma.location;
  TokenCursor line(tokens, pragma.location);
  line.next();
  Pragma& noted = pragmas_.emplace_back(
      Pragma{pragma.location, scopes.current(), line.scoped_name("a structure's name")});
  while (!line.at_end()) {
    std::string path = line.identifier("a member's name");
    while (line.accept(".")) path.append(".").append(line.identifier("a member's name"));
    if (line.peek().is("["))
      fail(pragma.location,
           "an element of an array cannot be a key; name the whole of '" + path + "'");
    noted.paths.insert(path);
    if (!line.accept(",")) line.accept(";");
  }
}

void KeyPragmas::apply(Scopes& scopes, TypeLibrary& library) {
  // In the order of their definitions, so that a nested type has its own keys first.
  std::map<const Type*, Pragma> by_type;
  for (const Pragma& pragma : pragmas_) {
    scopes.move_to(pragma.scope);
    const Symbol* const symbol = scopes.find(pragma.type);
    if (symbol && !symbol->is_data) continue;
    if (!symbol || !symbol->type || resolve(*symbol->type).kind != TypeKind::structure) {
      fail(pragma.location, "'" + pragma.type + "' is not a structure");
    }
    by_type.try_emplace(&resolve(*symbol->type), pragma)
        .first->second.paths.insert(pragma.paths.begin(), pragma.paths.end());
  }
  scopes.move_to({});
  std::vector<std::pair<Type*, bool>> structures;  // and whether @key marks any member
  library.for_each_type([&](Type& type) {
    if (by_type.contains(&type)) structures.emplace_back(&type, has_key(type));
  });
  for (const auto& [structure, annotated] : structures) {
    const Pragma& pragma = by_type.at(structure);
    KeyMarker marker(scopes, library, pragma.location);
    if (!annotated) marker.check(*structure, pragma.paths);
    if (pragma.paths.empty() || has_these_keys(*structure, pragma.paths)) continue;
    if (annotated) {
      library.warnings.push_back(
          diagnostic(pragma.location, "warning",
                     "'" + structure->name + "' has other @key members, and those count"));
    } else {
      marker.mark(*structure, pragma.paths, std::string(unqualified(structure->name)));
    }
  }
}

}  // namespace gannet::xtypes::idl
