// What has come from one writer and cannot be delivered yet, in order of sequence number: changes
// behind a missing one, partial ones, and ranges that will never come.
#pragma once

#include <cstddef>

#include "core/memory/chunk_pool.hpp"
#include "core/memory/intrusive_list.hpp"
#include "core/memory/object_pool.hpp"
#include "core/reliability/reassembly.hpp"

namespace gannet::core {

struct Pending {
  enum class State : std::uint8_t { complete, partial, irrelevant, lost };

  void describe(const ChangeHeader& from) noexcept {
    header = from;
    if (from.extras == nullptr) return;
    extras = *from.extras;
    header.extras = &extras;
  }

  SequenceNumber first = 0;
  SequenceNumber end = 0;  // only the last two states cover more than one number
  State state = State::complete;
  Chunk* chunk = nullptr;
  Reassembly* reassembly = nullptr;
  std::size_t charge = 0;
  ListHook<Pending> hook;
  ChangeHeader header;
  ChangeExtras extras;
};

// The memory of all of one reader's pending changes.
struct PendingMemory {
  explicit PendingMemory(ChunkPool& pool) noexcept : chunks(pool) {}

  // Apart from the chunks.
  std::size_t footprint() const noexcept {
    return entries.created() * ObjectPool<Pending>::record_bytes +
           reassemblies.created() * ObjectPool<Reassembly>::record_bytes;
  }
  void trim() noexcept {
    entries.trim();
    reassemblies.trim();
  }

  ChunkPool& chunks;
  ObjectPool<Pending> entries;
  ObjectPool<Reassembly> reassemblies;
  std::size_t charged = 0;
  bool exhausted = false;  // the last change that was refused was within its limit
};

class PendingChanges {
 public:
  explicit PendingChanges(PendingMemory& memory) noexcept : memory_(memory) {}
  PendingChanges(const PendingChanges&) = delete;
  PendingChanges& operator=(const PendingChanges&) = delete;
  ~PendingChanges();

  bool empty() const noexcept { return list_.empty(); }
  std::size_t size() const noexcept { return list_.size(); }
  Pending* front() const noexcept { return list_.front(); }
  Pending* back() const noexcept { return list_.back(); }
  static Pending* next(const Pending* entry) noexcept { return entry->hook.next; }

  // The first entry that ends after `sequence`, or null.
  Pending* first_from(SequenceNumber sequence) const noexcept;

  // Both insert before `place`, which is what `first_from` gave. They return null if memory ran
  // out, or if that of all the reader's entries would exceed `limit`.
  Pending* add_change(Pending* place, const Data& data, std::size_t limit) noexcept;
  Pending* add_range(Pending* place, SequenceNumber first, SequenceNumber end, Pending::State state,
                     std::size_t limit) noexcept;
  // The last fragment has come.
  void complete(Pending& entry) noexcept;
  void erase(Pending* entry) noexcept;

 private:
  void release_reassembly(Pending& entry) noexcept;

  PendingMemory& memory_;
  IntrusiveList<Pending, &Pending::hook> list_;
};

}  // namespace gannet::core
