#include "xtypes/idl/scopes.hpp"

#include <set>

#include "xtypes/idl/expression.hpp"

namespace gannet::xtypes::idl {
namespace {

std::string join_scope(std::string scope, std::string_view name) {
  return scope.append(scope.empty() ? "" : "::").append(name);
}

}  // namespace

std::string Scopes::qualify(const std::string& name) const { return join_scope(current_, name); }

Symbol& Scopes::add(const std::string& name, Symbol symbol) {
  Symbol* const earlier = find_here(name);
  // A literal gives way, and stays within reach by its enum's name.
  if (earlier && earlier->kind != Symbol::Kind::literal) {
    fail(symbol.location, "'" + qualify(name) + "' is already declared at " +
                              *earlier->location.file + ":" +
                              std::to_string(earlier->location.line));
  }
  return symbols_[qualify(name)] = std::move(symbol);
}

void Scopes::add_literal(const std::string& name, const Location& location, Value value) {
  const auto [entry, added] = symbols_.try_emplace(
      qualify(name),
      Symbol{.kind = Symbol::Kind::literal, .location = location, .value = std::move(value)});
  entry->second.ambiguous |= !added && entry->second.kind == Symbol::Kind::literal;
}

Symbol* Scopes::find_here(const std::string& name) {
  const auto found = symbols_.find(qualify(name));
  return found == symbols_.end() ? nullptr : &found->second;
}

std::optional<std::string> Scopes::member_of(const std::string& scope,
                                             std::string_view name) const {
  std::vector<std::string> pending{scope};
  std::set<std::string> searched;
  while (!pending.empty()) {
    const std::string next = std::move(pending.back());
    pending.pop_back();
    if (std::string full = join_scope(next, name); symbols_.contains(full)) return full;
    const auto owner = symbols_.find(next);
    if (owner == symbols_.end() || !searched.insert(next).second) continue;
    pending.insert(pending.end(), owner->second.bases.rbegin(), owner->second.bases.rend());
  }
  return std::nullopt;
}

Symbol* Scopes::find(const std::string& scoped_name, std::string* full_name) {
  const bool absolute = scoped_name.starts_with("::");
  // IDL stops at the first scope that has the name's first part. Going on outward when the rest is
  // missing accepts more files, and changes the meaning of no valid one.
  for (std::string scope = absolute ? "" : current_;; scope.resize(scope_of(scope).size())) {
    std::optional<std::string> found = scope;
    std::string_view rest = std::string_view(scoped_name).substr(absolute ? 2 : 0);
    while (found && !rest.empty()) {
      const std::string_view part = rest.substr(0, rest.find(':'));
      found = member_of(*found, part);
      rest.remove_prefix(std::min(part.size() + 2, rest.size()));
    }
    if (found && full_name) *full_name = *found;
    if (found) return &symbols_.at(*found);
    if (scope.empty()) return nullptr;
  }
}

std::string Scopes::annotation_name(const std::string& scoped_name) { return scoped_name + "@"; }

Value Scopes::evaluate(TokenCursor& tokens, const Type& type, bool in_template) {
  const Type& actual = resolve(type);
  const NameResolver resolve_name = [&](const std::string& name, const Location& location) {
    const Symbol* symbol = find(name);
    if (symbol && symbol->kind == Symbol::Kind::constant) return symbol->value;
    if (!actual.literals.empty()) {
      symbol = find("::" + actual.name + "::" + std::string(unqualified(name)));
      if (!symbol) fail(location, "'" + name + "' is not a literal of '" + actual.name + "'");
    }
    if (!symbol) fail(location, "unknown constant '" + name + "'");
    if (symbol->kind != Symbol::Kind::literal) fail(location, "'" + name + "' is not a constant");
    if (symbol->ambiguous)
      fail(location, "more than one enum has '" + name + "'; add the enum's name");
    return symbol->value;
  };
  return idl::evaluate(tokens, type, resolve_name, in_template);
}

}  // namespace gannet::xtypes::idl
