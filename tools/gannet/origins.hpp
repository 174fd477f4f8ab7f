// The writers that `gannet keep` reads, and which of them own each instance.
#pragma once

#include <map>
#include <optional>
#include <set>

#include "tools/gannet/shelf.hpp"

namespace gannet::tools {

struct Origin {
  Shelf* shelf = nullptr;  // null for another service's writer
  core::Qos qos;
  std::optional<core::Instant> departed;
  core::Instant heard;
  // Under exclusive ownership, when it last wrote each instance that it has registered.
  std::map<xtypes::Key, core::Instant> claims;
};

class Origins {
 public:
  Origin* find(const core::Guid& writer);
  // Every writer counts as departed, until it is `put` again.
  void mark_departed(core::Instant now);
  void put(const core::EndpointRecord& writer, Shelf* shelf);
  void forget_departed(core::Instant now);
  std::set<const Shelf*> shelves_in_use() const;

  // After a change of this kind, whether or not it prevailed.
  void note_claim(const core::Guid& writer, const xtypes::Key& key, core::ChangeKind kind);
  // Whether one of the shelf's writers has a better claim to the instance.
  bool is_overruled(const Shelf& shelf, const xtypes::Key& key, const core::Guid& writer) const;

 private:
  std::map<core::Guid, Origin> origins_;
  std::map<const Shelf*, std::set<core::Guid>> rivals_;  // exclusive writers that are present
};

}  // namespace gannet::tools
