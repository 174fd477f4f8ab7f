#include "core/reliability/pending_changes.hpp"

#include <cstring>
#include <utility>

namespace gannet::core {

PendingChanges::~PendingChanges() {
  while (!empty()) erase(front());
}

// New changes belong at the back and repairs near the front, so it walks from the nearer end.
Pending* PendingChanges::first_from(SequenceNumber sequence) const noexcept {
  if (empty() || sequence >= back()->end) return nullptr;
  Pending* entry = front();
  if (sequence - entry->first < back()->first - sequence) {
    while (entry->end <= sequence) entry = next(entry);
    return entry;
  }
  entry = back();
  while (entry != front() && entry->hook.previous->end > sequence) entry = entry->hook.previous;
  return entry;
}

Pending* PendingChanges::add_change(Pending* place, const Data& data, std::size_t limit) noexcept {
  const bool partial = data.fragment_count != 0;
  const std::size_t charge = data.header.size + (partial ? Reassembly::fragments_in(data) / 8 : 0);
  memory_.exhausted = false;
  if (charge > limit) return nullptr;
  const SequenceNumber sequence = data.header.sequence;
  Pending* const entry =
      add_range(place, sequence, sequence + 1,
                partial ? Pending::State::partial : Pending::State::complete, limit - charge);
  if (entry == nullptr) return nullptr;
  entry->charge += charge;
  memory_.charged += charge;
  entry->describe(data.header);

  bool ready = true;
  if (data.header.size != 0) {
    entry->chunk = memory_.chunks.allocate(data.header.size);
    ready = entry->chunk != nullptr;
    if (ready && !partial) std::memcpy(entry->chunk->data, data.body.data(), data.body.size());
  }
  if (ready && partial) {
    entry->reassembly = memory_.reassemblies.take();
    ready = entry->reassembly != nullptr && entry->reassembly->start(data);
  }
  if (!ready) erase(entry);
  memory_.exhausted = !ready;
  return ready ? entry : nullptr;
}

Pending* PendingChanges::add_range(Pending* place, SequenceNumber first, SequenceNumber end,
                                   Pending::State state, std::size_t limit) noexcept {
  if (memory_.charged + sizeof(Pending) > limit) return nullptr;
  Pending* const entry = memory_.entries.take();
  if (entry == nullptr) return nullptr;
  entry->first = first;
  entry->end = end;
  entry->state = state;
  entry->charge = sizeof(Pending);
  memory_.charged += entry->charge;
  list_.insert_before(place, entry);
  return entry;
}

void PendingChanges::complete(Pending& entry) noexcept {
  apply_encapsulation(entry.reassembly->encapsulation(), entry.header);
  entry.state = Pending::State::complete;
  release_reassembly(entry);
}

void PendingChanges::erase(Pending* entry) noexcept {
  list_.erase(entry);
  if (entry->chunk != nullptr) memory_.chunks.release(std::exchange(entry->chunk, nullptr));
  release_reassembly(*entry);
  memory_.charged -= entry->charge;
  memory_.entries.give_back(entry);
}

void PendingChanges::release_reassembly(Pending& entry) noexcept {
  if (entry.reassembly == nullptr) return;
  memory_.reassemblies.give_back(std::exchange(entry.reassembly, nullptr));
}

}  // namespace gannet::core
