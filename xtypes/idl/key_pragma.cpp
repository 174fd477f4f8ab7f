#include "xtypes/idl/key_pragma.hpp"

#include <algorithm>

namespace gannet::xtypes::idl {

void KeyPragmas::read(const Token& pragma, Scopes& scopes) {
  if (!pragma.text.starts_with("keylist ") && !pragma.text.starts_with("DCPS_DATA_KEY ")) return;
  std::string text = pragma.text;
  std::ranges::replace(text, '"', ' ');
  std::vector<Token> tokens = tokenize(text, pragma.location);
  for (Token& token : tokens) token.location = pragma.location;
  TokenCursor line(tokens, pragma.location);
  line.next();
  const std::string name = line.scoped_name("a structure's name");
  const Symbol* symbol = scopes.find(name);
  if (!symbol || !symbol->type || resolve(*symbol->type).kind != TypeKind::structure) {
    fail(pragma.location, "'" + name + "' is not a structure");
  }
  const Type* type = &resolve(*symbol->type);
  auto entry = std::ranges::find(types_, type, &std::pair<const Type*, Keys>::first);
  if (entry == types_.end()) entry = types_.insert(entry, {type, {.location = pragma.location}});
  while (!line.at_end()) {
    std::string path = line.identifier("a member's name");
    while (line.accept(".")) path.append(".").append(line.identifier("a member's name"));
    entry->second.paths.insert(path);
    if (!line.accept(",")) line.accept(";");
  }
}

void KeyPragmas::apply(Scopes& scopes) {
  for (const auto& [type, keys] : types_) {
    if (!keys.paths.empty()) mark(*type, keys, scopes);
  }
}

void KeyPragmas::mark(const Type& structure, const Keys& keys, Scopes& scopes) {
  std::map<std::string, Keys> inner;
  for (const std::string& path : keys.paths) {
    const std::size_t dot = path.find('.');
    Keys& rest =
        inner.try_emplace(path.substr(0, dot), Keys{.location = keys.location}).first->second;
    if (dot != std::string::npos) rest.paths.insert(path.substr(dot + 1));
  }
  for (const auto& [name, rest] : inner) {
    const Member* member = find_member(structure, name);
    if (!member) fail(keys.location, "'" + structure.name + "' has no member '" + name + "'");
    if (rest.paths.empty()) continue;
    if (resolve(*member->type).kind != TypeKind::structure)
      fail(keys.location, "'" + name + "' is not a structure");
    mark(resolve(*member->type), rest, scopes);
  }
  const bool had_keys = has_key(structure);
  for (const Type* owner = &structure; owner;
       owner = owner->base ? &resolve(*owner->base) : nullptr) {
    const Symbol& symbol = *scopes.find("::" + owner->name);
    for (Member& member : symbol.type->members) {
      if (member.key == inner.contains(member.name)) continue;
      if (had_keys) fail(keys.location, "'" + structure.name + "' already has other keys");
      if (symbol.location.file != keys.location.file) {
        fail(keys.location, "mark '" + member.name + "' as a key in " + *symbol.location.file +
                                ", whose code is generated without this file");
      }
      member.key = true;
    }
  }
}

}  // namespace gannet::xtypes::idl
