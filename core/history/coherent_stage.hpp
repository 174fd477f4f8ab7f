// Holds one writer's coherent sets until each is known to be whole (RTPS 8.7.6). One thread at a
// time owns it.
#pragma once

#include <cstddef>

#include "core/base/function_ref.hpp"
#include "core/history/body.hpp"
#include "core/history/change.hpp"
#include "core/memory/intrusive_list.hpp"
#include "core/memory/memory_limit.hpp"
#include "core/memory/object_pool.hpp"

namespace gannet::core {

struct StagedChange {
  ChangeHeader header;
  ChangeExtras extras;
  Body body;
  ListHook<StagedChange> hook;
};

// What the stages of one reader may hold together.
class StageRoom {
 public:
  explicit StageRoom(std::size_t limit, MemoryLimit* memory = nullptr) noexcept;

  // False at the limit, and without memory.
  bool is_left() noexcept;
  std::size_t in_use() const noexcept { return changes_.in_use(); }
  StagedChange* take() noexcept;
  void give_back(StagedChange* change) noexcept { changes_.give_back(change); }

  std::size_t footprint() const noexcept {
    return changes_.created() * ObjectPool<StagedChange>::record_bytes;
  }
  void trim() noexcept { changes_.trim(); }

 private:
  std::size_t limit_;
  MemoryLimit* memory_;
  ObjectPool<StagedChange> changes_;
};

class CoherentStage {
 public:
  enum class Verdict { wait, deliver, discard };
  // Told when this writer's part of a publisher's set has ended.
  using Ended = FunctionRef<void(SequenceNumber group_set, bool whole)>;
  // Asked whether the other writers' parts have.
  using Judge = FunctionRef<Verdict(SequenceNumber group_set)>;
  // Takes over the body unless it returns false, for no room.
  using Deliver = FunctionRef<bool(const ChangeHeader&, const Body&)>;

  explicit CoherentStage(StageRoom& room) noexcept : room_(room) {}
  CoherentStage(const CoherentStage&) = delete;
  CoherentStage& operator=(const CoherentStage&) = delete;
  ~CoherentStage() { clear(); }

  bool empty() const noexcept { return open_set_ == 0 && ended_.empty(); }
  std::size_t open_changes() const noexcept { return open_.size(); }
  bool has_ended_sets() const noexcept { return !ended_.empty(); }
  // Whether the last `release` stopped because `deliver` had no room.
  bool stalled() const noexcept { return stalled_; }

  // Whether `add` would end the open set with this change, as a whole one.
  bool is_completed_by(const ChangeHeader& header) const noexcept;
  using Visit = FunctionRef<void(const ChangeHeader&, const Body&)>;
  void for_each_open(Visit visit) const;
  void for_each_ended(Visit visit) const;

  bool needs_room_for(const ChangeHeader& header) const noexcept;
  // Takes over the body. A change that finds no room is discarded, and its set with it.
  void add(const ChangeHeader& header, const Body& body, Ended ended) noexcept;
  // Discards what has come of the open set, and what is still to come.
  void abandon_set() noexcept;
  // Ends the open set as one that is not whole.
  void cut_off(Ended ended) noexcept;
  // Discards all. Returns how many changes were discarded since the last `release`.
  std::size_t clear() noexcept;
  // Passes on, in order, all that is decided. Returns how many changes were discarded since the
  // last call.
  std::size_t release(Judge judge, Deliver deliver) noexcept;

 private:
  using Changes = IntrusiveList<StagedChange, &StagedChange::hook>;

  static void for_each(const Changes& changes, Visit visit);
  bool continues_set(const ChangeHeader& header) const noexcept;
  void end_set(Ended ended) noexcept;
  void discard_first(Changes& changes) noexcept;

  StageRoom& room_;
  Changes ended_;  // of whole sets and of none, which wait for other writers or for the cache
  Changes open_;
  SequenceNumber open_set_ = 0;
  SequenceNumber open_group_set_ = 0;
  SequenceNumber expected_ = 0;
  std::size_t discarded_ = 0;
  bool whole_ = true;
  bool stalled_ = false;
};

}  // namespace gannet::core
