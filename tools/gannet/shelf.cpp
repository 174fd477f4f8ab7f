#include "tools/gannet/shelf.hpp"

#include <algorithm>

#include "core/history/arbitration.hpp"

namespace gannet::tools {
namespace {

// A writer may dispose an instance that only a sibling's writers have written.
std::optional<xtypes::Key> key_of_hash(const Shelf& shelf, const xtypes::KeyHash& hash) {
  if (auto key = shelf.store.key_of_hash(shelf.stream, hash)) return key;
  for (const Shelf* sibling : shelf.siblings) {
    if (auto key = sibling->store.key_of_hash(sibling->stream, hash)) return key;
  }
  return std::nullopt;
}

}  // namespace

std::optional<KeptChange> Shelf::to_keep(const core::Guid& from, const core::ChangeHeader& header,
                                         const xtypes::Payload& payload,
                                         core::Timestamp now) const {
  if (header.extras != nullptr && header.extras->directed_to != core::Guid{}) return std::nullopt;
  const bool relayed = header.extras != nullptr && header.extras->original_sequence != 0;
  const bool stamped = header.source_timestamp != core::no_timestamp;
  KeptChange change{.writer = relayed ? header.extras->original_writer : from,
                    .sequence = relayed ? header.extras->original_sequence : header.sequence,
                    .timestamp = stamped ? header.source_timestamp : now,
                    .kind = header.kind,
                    .stored = now};
  if (support->keyed()) {
    const bool has_key =
        !payload.body.empty() && (header.key_only ? support->key_of_key_payload(payload, change.key)
                                                  : support->key_of_payload(payload, change.key));
    if (!has_key) {
      if (header.kind == core::ChangeKind::alive || !header.has_key_hash) return std::nullopt;
      std::optional<xtypes::Key> key = key_of_hash(*this, header.key_hash);
      if (!key) return std::nullopt;
      change.key = std::move(*key);
    }
    change.key_hash = header.has_key_hash ? header.key_hash : support->key_hash(change.key);
  }
  if (header.kind == core::ChangeKind::alive) {
    change.sample = {
        payload.encapsulation, {payload.body.begin(), payload.body.end()}, payload.dialect};
  }
  return change;
}

bool Shelf::is_out_of_order(const KeptChange& change) const {
  if (qos().destination_order != core::DestinationOrder::by_source) return false;
  const std::optional<KeptChange> newest = latest(change.key);
  return newest && core::SourceOrder{newest->timestamp, newest->writer}.excludes(change.timestamp,
                                                                                 change.writer);
}

std::vector<xtypes::Key> Shelf::clean(bool has_writers, core::Timestamp now) const {
  return store.clean(stream, has_writers, now, [&](const KeptChange& dispose) {
    return std::ranges::any_of(siblings, [&](const Shelf* sibling) {
      const std::optional<KeptChange> value = sibling->latest(dispose.key);
      return value && value->kind == core::ChangeKind::alive && value->stored < dispose.stored;
    });
  });
}

}  // namespace gannet::tools
