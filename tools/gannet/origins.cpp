#include "tools/gannet/origins.hpp"

#include <algorithm>

#include "core/history/arbitration.hpp"

namespace gannet::tools {

Origin* Origins::find(const core::Guid& writer) {
  const auto known = origins_.find(writer);
  return known != origins_.end() ? &known->second : nullptr;
}

void Origins::mark_departed(core::Instant now) {
  for (auto& [guid, origin] : origins_) origin.departed = origin.departed.value_or(now);
  rivals_.clear();
}

void Origins::put(const core::EndpointRecord& writer, Shelf* shelf) {
  Origin& origin = origins_[writer.guid];
  origin.shelf = shelf;
  origin.qos = writer.qos;
  origin.departed.reset();
  if (writer.qos.ownership == core::Ownership::exclusive) rivals_[shelf].insert(writer.guid);
}

void Origins::forget_departed(core::Instant now) {
  // A writer's last samples may be read after the news that it has gone.
  std::erase_if(origins_, [&](const auto& entry) {
    return entry.second.departed && now - *entry.second.departed > std::chrono::seconds(10);
  });
}

std::set<const Shelf*> Origins::shelves_in_use() const {
  std::set<const Shelf*> shelves;
  for (const auto& [guid, origin] : origins_) {
    if (!origin.departed) shelves.insert(origin.shelf);
  }
  return shelves;
}

void Origins::note_claim(const core::Guid& writer, const xtypes::Key& key, core::ChangeKind kind) {
  Origin& origin = origins_.at(writer);
  if (origin.qos.ownership != core::Ownership::exclusive) return;
  if (core::unregisters(kind)) {
    origin.claims.erase(key);
  } else {
    origin.claims[key] = origin.heard;
  }
}

bool Origins::is_overruled(const Shelf& shelf, const xtypes::Key& key,
                           const core::Guid& writer) const {
  const auto rivals = rivals_.find(&shelf);
  if (rivals == rivals_.end()) return false;
  const Origin& origin = origins_.at(writer);
  const core::Instant now = origin.heard;
  return std::ranges::any_of(rivals->second, [&](const core::Guid& guid) {
    const Origin& rival = origins_.at(guid);
    const auto written = rival.claims.find(key);
    // A reader counts the writers whose lease has ended, and only a silent one can be among them.
    const bool lapsed = shelf.has_lapsed_writer && now - rival.heard >= rival.qos.lease;
    if (written == rival.claims.end() || lapsed) return false;
    const core::Claim claim{guid, rival.qos.strength,
                            core::after(written->second, rival.qos.deadline)};
    return claim.excludes({writer, origin.qos.strength}, now);
  });
}

}  // namespace gannet::tools
