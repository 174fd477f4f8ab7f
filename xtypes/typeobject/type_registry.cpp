#include "xtypes/typeobject/type_registry.hpp"

#include <set>

#include "xtypes/typeobject/object_format.hpp"

namespace gannet::xtypes {
namespace {

std::size_t cache_cost(const TypeObject& object) {
  constexpr std::size_t bookkeeping = 256;
  return bookkeeping + object.bytes.size() + object.references.size() * sizeof(TypeId);
}

}  // namespace

std::shared_ptr<const LocalType> TypeRegistry::add(std::shared_ptr<const Type> type) {
  if (!type) throw TypeError("a null type cannot be registered");
  std::erase_if(local_, [](const auto& entry) { return entry.expired(); });
  for (const auto& entry : local_) {
    if (auto local = entry.lock(); local && local->type == type) return local;
  }
  auto local = std::make_shared<LocalType>();
  local->minimal = to_type_objects(*type, Equivalence::minimal);
  local->complete = to_type_objects(*type, Equivalence::complete);
  local->information = serialize_type_information(local->minimal, local->complete);
  local->type = std::move(type);
  local_.push_back(local);
  return local;
}

const TypeObject* TypeRegistry::find_local(const TypeId& id) const {
  for (const auto& entry : local_) {
    const auto local = entry.lock();
    if (!local) continue;
    const auto& objects =
        (id.equivalence == Equivalence::minimal ? local->minimal : local->complete).objects;
    if (const auto found = objects.find(id); found != objects.end()) return &found->second;
  }
  return nullptr;
}

const TypeObject* TypeRegistry::find(const TypeId& id) const {
  const auto cached = cached_.find(id);
  if (cached != cached_.end() && !cached->second.stand_in) return &cached->second.object;
  return find_local(id);
}

bool TypeRegistry::store(const TypeId& id, Cached cached) {
  if (cached_.contains(id) || find_local(id)) return false;
  cached_bytes_ += cache_cost(cached.object);
  cached_.emplace(id, std::move(cached));
  oldest_first_.push_back(id);
  while (cached_bytes_ > limits_.max_cached_bytes) {
    cached_bytes_ -= cache_cost(cached_.extract(oldest_first_.front()).mapped().object);
    oldest_first_.pop_front();
  }
  return true;
}

bool TypeRegistry::remember(const TypeId& id, TypeObject object) {
  // Too large an object is kept as an empty one, so that nobody asks for it again.
  if (cache_cost(object) > limits_.max_type_bytes) object = {};
  return store(id, {std::move(object)});
}

bool TypeRegistry::remember_complete(const TypeId& minimal, const TypeId& complete) {
  return store(minimal, {.stand_in = complete});
}

TypeResolution TypeRegistry::find_missing(const TypeId& root,
                                          const std::vector<TypeId>& announced) const {
  std::set<TypeId> seen{root};
  std::set<TypeId> missing;
  std::size_t bytes = 0;
  for (std::vector<TypeId> unvisited{root}; !unvisited.empty();) {
    const TypeId id = unvisited.back();
    unvisited.pop_back();
    if (id.component_size != 0 && id.component_index == 0) {
      return {.error = "the type refers to a whole component, " + to_string(id)};
    }
    const TypeObject* object = find(id);
    if (!object) {
      missing.insert(object_format::whole(id));
      continue;
    }
    bytes += cache_cost(*object);
    for (const TypeId& reference : object->references) {
      if (seen.insert(reference).second) unvisited.push_back(reference);
    }
    if (bytes > limits_.max_type_bytes || object->bytes.empty()) {
      return {.error = "the type's description exceeds the limit of " +
                       std::to_string(limits_.max_type_bytes) + " bytes"};
    }
    if (seen.size() > limits_.max_type_objects) {
      return {.error = "the type exceeds the limit of " + std::to_string(limits_.max_type_objects) +
                       " TypeObjects"};
    }
  }
  if (missing.empty()) return {.bytes = bytes};
  // Asking for the announced ones too saves a round trip for each level of nesting.
  for (TypeId id : announced) {
    if (id.component_size != 0) id.component_index = 1;
    if (id.equivalence == root.equivalence && !find(id)) missing.insert(object_format::whole(id));
  }
  return {.missing = {missing.begin(), missing.end()}};
}

TypeResolution TypeRegistry::resolve(const TypeInformation& information) {
  if (!information.complete && !information.minimal) return {.error = "no type is announced"};
  TypeId root = information.complete ? *information.complete : *information.minimal;
  if (const auto cached = cached_.find(root); cached != cached_.end()) {
    root = cached->second.stand_in.value_or(root);
  }
  for (const auto& entry : local_) {
    const auto local = entry.lock();
    if (local && (local->complete.id == root || local->minimal.id == root)) return {local->type};
  }
  const auto cached = cached_.find(root);
  if (cached != cached_.end()) {
    if (auto type = cached->second.type.lock()) return {std::move(type)};
  }
  TypeResolution resolution = find_missing(root, information.dependencies);
  if (!resolution.missing.empty() || !resolution.error.empty()) return resolution;
  try {
    resolution.type = from_type_objects(root, [&](const TypeId& id) { return find(id); });
    if (cached != cached_.end()) cached->second.type = resolution.type;
  } catch (const TypeError& error) {
    resolution.error = error.what();
  }
  return resolution;
}

}  // namespace gannet::xtypes
