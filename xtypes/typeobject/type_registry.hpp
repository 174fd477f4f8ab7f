// The TypeObjects that a participant knows: those of its own types and those it has been told.
#pragma once

#include <deque>

#include "xtypes/typeobject/type_information.hpp"

namespace gannet::xtypes {

struct TypeRegistryLimits {
  // All the TypeObjects of peers together. The oldest make room, and are asked for again if needed.
  std::size_t max_cached_bytes = std::size_t{16} << 20;
  // One remote type with all that it refers to. Keep the first well below `max_cached_bytes`.
  std::size_t max_type_bytes = std::size_t{4} << 20;
  std::size_t max_type_objects = 4096;
};

// A type of this participant. The registry serves its TypeObjects for as long as someone holds it.
struct LocalType {
  std::shared_ptr<const Type> type;
  TypeObjects minimal;
  TypeObjects complete;
  // The value of PID_TYPE_INFORMATION, little-endian.
  std::vector<std::byte> information;
};

// Exactly one of the first three is set.
struct TypeResolution {
  std::shared_ptr<const Type> type;
  // What to ask the type's owner for, before resolving again.
  std::vector<TypeId> missing;
  // Why the type is of no use, however much more is asked.
  std::string error;
  // Of the TypeObjects that `type` was newly built from.
  std::size_t bytes = 0;
};

// Not safe to share among threads. Types that it has handed out outlive it.
class TypeRegistry {
 public:
  explicit TypeRegistry(const TypeRegistryLimits& limits = {}) : limits_(limits) {}

  // Adding a type again gives the same entry. Throws TypeError as `to_type_objects` does.
  std::shared_ptr<const LocalType> add(std::shared_ptr<const Type> type);

  // Resolves the complete type if one is announced, and else the minimal one. A type equal to a
  // local one resolves to that very type.
  TypeResolution resolve(const TypeInformation& information);

  // Null unless the type is local. The result lasts as long as its LocalType.
  const TypeObject* find_local(const TypeId& id) const;
  // Keeps a peer's TypeObject, whose hash the caller has checked. False if it was known already.
  bool remember(const TypeId& id, TypeObject object);
  // Notes that a peer answered for a minimal type with a complete one.
  bool remember_complete(const TypeId& minimal, const TypeId& complete);

  std::size_t cached_bytes() const noexcept { return cached_bytes_; }

 private:
  struct Cached {
    TypeObject object;
    std::optional<TypeId> stand_in;  // set in place of `object`
    std::weak_ptr<const Type> type;
  };

  const TypeObject* find(const TypeId& id) const;
  bool store(const TypeId& id, Cached cached);
  TypeResolution find_missing(const TypeId& root, const std::vector<TypeId>& announced) const;

  TypeRegistryLimits limits_;
  std::vector<std::weak_ptr<const LocalType>> local_;
  std::map<TypeId, Cached> cached_;
  std::deque<TypeId> oldest_first_;
  std::size_t cached_bytes_ = 0;
};

}  // namespace gannet::xtypes
