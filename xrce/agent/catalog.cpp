#include "xrce/agent/catalog.hpp"

#include <cstring>

#include "xrce/agent/runtime.hpp"
#include "xtypes/typeobject/type_object.hpp"

namespace gannet::xrce {

void Catalog::add(ClientKey owner, const Definition& definition) {
  entries_.emplace(std::pair(definition.kind, definition.name), Entry{owner, &definition});
}

void Catalog::remove(const Definition& definition) {
  auto [entry, end] = entries_.equal_range({definition.kind, definition.name});
  while (entry != end && entry->second.definition != &definition) ++entry;
  if (entry != end) entries_.erase(entry);
}

const Definition* Catalog::find(ClientKey asker, ObjectKind kind, std::string_view name) const {
  if (name.starts_with("::")) name.remove_prefix(2);
  const auto rank = [&](const Entry& entry) {
    return entry.owner == asker ? 2 : entry.owner == files ? 1 : 0;
  };
  const Entry* best = nullptr;
  for (auto [entry, end] = entries_.equal_range({kind, std::string(name)}); entry != end; ++entry) {
    if (best == nullptr || rank(entry->second) >= rank(*best)) best = &entry->second;
  }
  if (best != nullptr) return best->definition;
  if (kind != ObjectKind::type) return nullptr;

  const std::string* qualified = nullptr;
  for (auto entry = entries_.lower_bound({kind, {}});
       entry != entries_.end() && entry->first.first == kind; ++entry) {
    if (xtypes::unqualified(entry->first.second) != name) continue;
    if (qualified != nullptr && *qualified != entry->first.second) return nullptr;
    qualified = &entry->first.second;
  }
  return qualified != nullptr ? find(asker, kind, *qualified) : nullptr;
}

const Definition& Catalog::require(ClientKey asker, ObjectKind kind, std::string_view name) const {
  if (const Definition* definition = find(asker, kind, name)) return *definition;
  throw Refusal(Status::unknown_reference,
                "no " + std::string(to_string(kind)) + " is named '" + std::string(name) + "'");
}

const Definition* Catalog::find(const TypeIdentifier& identifier) const {
  const auto equivalence = static_cast<xtypes::Equivalence>(identifier.equivalence);
  if (equivalence != xtypes::Equivalence::minimal && equivalence != xtypes::Equivalence::complete) {
    return nullptr;
  }
  for (const auto& [name, entry] : entries_) {
    if (!entry.definition->type) continue;
    const auto hash = xtypes::to_type_objects(**entry.definition->type, equivalence).id.hash;
    if (std::memcmp(hash.data(), identifier.hash.data(), hash.size()) == 0) return entry.definition;
  }
  return nullptr;
}

bool Catalog::is_configured(const Definition& definition) const {
  const auto [first, end] = entries_.equal_range({definition.kind, definition.name});
  return std::any_of(first, end, [&](const auto& entry) {
    return entry.second.definition == &definition && entry.second.owner == files;
  });
}

}  // namespace gannet::xrce
