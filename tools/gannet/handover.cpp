#include "tools/gannet/handover.hpp"

#include <algorithm>
#include <set>
#include <utility>

#include "core/history/arbitration.hpp"
#include "core/history/writer_history.hpp"

namespace gannet::tools {
namespace {

// The changes that one reader does not get, by their original writer and sequence number.
class Omissions final : public core::ChangeFilter {
 public:
  void add(const KeptChange& change) { changes_.emplace(change.writer, change.sequence); }
  bool empty() const noexcept { return changes_.empty(); }

  bool passes(const core::Change& change) const noexcept override {
    const core::ChangeExtras* const extras = change.header.extras;
    return extras == nullptr ||
           !changes_.contains({extras->original_writer, extras->original_sequence});
  }

 private:
  std::set<std::pair<core::Guid, core::SequenceNumber>> changes_;
};

bool is_newer(const KeptChange& change, const KeptChange& other, const core::Qos& reader) {
  if (reader.destination_order == core::DestinationOrder::by_reception) {
    return change.stored > other.stored;
  }
  return core::SourceOrder{change.timestamp, change.writer}.excludes(other.timestamp, other.writer);
}

// The shelf's changes to the instances of which a rival has a newer one. Null if there are none.
std::shared_ptr<const Omissions> overtaken_changes(const Shelf& shelf,
                                                   const std::vector<const Shelf*>& rivals,
                                                   const core::Qos& reader) {
  if (rivals.empty()) return nullptr;
  auto omissions = std::make_shared<Omissions>();
  shelf.store.for_each_header(shelf.stream, [&](KeptChange&& change) {
    const auto overtakes = [&](const Shelf* rival) {
      const std::optional<KeptChange> theirs = rival->latest(change.key);
      return theirs && is_newer(*theirs, shelf.latest(change.key).value_or(change), reader);
    };
    if (std::ranges::any_of(rivals, overtakes)) omissions->add(change);
  });
  return omissions->empty() ? nullptr : omissions;
}

}  // namespace

void Handover::follow(const Survey& survey, const std::deque<Shelf>& shelves) {
  std::map<core::Guid, Shelves> held;
  for (const Shelf& shelf : shelves) {
    if (!shelf.writer) continue;
    for (const core::Guid& reader : participant_.held_readers(*shelf.writer)) {
      held[reader].push_back(&shelf);
    }
  }
  std::map<core::Guid, LateReader> readers;
  for (const KnownEndpoint& endpoint : survey.endpoints) {
    const core::Guid& guid = endpoint.record.guid;
    if (!readers_.contains(guid) && !held.contains(guid)) continue;
    LateReader& reader = readers[guid] = std::move(readers_[guid]);
    reader.qos = endpoint.record.qos;
    reader.waiting = std::move(held[guid]);
    for (const Shelf* shelf : reader.waiting) std::erase(reader.served, shelf);
    // It may yet match other versions of its type.
    if (endpoint.type_pending) {
      std::erase_if(reader.waiting, [](const Shelf* shelf) { return !shelf->siblings.empty(); });
    }
  }
  readers_ = std::move(readers);
}

void Handover::advance() {
  for (auto& [guid, reader] : readers_) {
    while (!reader.waiting.empty() &&
           (reader.served.empty() ||
            reader.served.back()->writer->has_delivered(guid, reader.history_end))) {
      serve_next(guid, reader);
    }
  }
}

// The shelf that was written last goes last, so that mostly nothing has to be left out.
void Handover::serve_next(const core::Guid& guid, LateReader& reader) {
  std::unique_lock lock(stores_);
  const Shelf* const shelf = *std::ranges::min_element(reader.waiting, {}, &Shelf::last_stored);
  Shelves rivals = reader.served;
  // An exclusive reader keeps to one of the service's writers, whichever comes later.
  if (reader.qos.ownership == core::Ownership::exclusive) {
    rivals.insert(rivals.end(), reader.waiting.begin(), reader.waiting.end());
    std::erase(rivals, shelf);
  }
  auto omissions = overtaken_changes(*shelf, rivals, reader.qos);
  lock.unlock();
  participant_.release_reader(*shelf->writer, guid, std::move(omissions));
  std::erase(reader.waiting, shelf);
  reader.served.push_back(shelf);
  reader.history_end = shelf->writer->next_sequence();
}

bool Handover::is_busy() const {
  return std::ranges::any_of(readers_,
                             [](const auto& entry) { return !entry.second.waiting.empty(); });
}

}  // namespace gannet::tools
