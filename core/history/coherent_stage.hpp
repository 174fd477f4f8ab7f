// Holds one writer's coherent sets until each is known to be whole (RTPS 8.7.6). One thread at a
// time owns it.
#pragma once

#include <cstddef>
#include <vector>

#include "core/base/function_ref.hpp"
#include "core/history/body.hpp"
#include "core/history/change.hpp"

namespace gannet::core {

class CoherentStage {
 public:
  // What a writer can make the stage hold: a larger set counts as incomplete.
  static constexpr std::size_t max_changes = std::size_t{1} << 20;

  enum class Verdict { wait, deliver, discard };
  // Told when this writer's part of a publisher's set has ended.
  using Ended = FunctionRef<void(SequenceNumber group_set, bool whole)>;
  // Asked whether the other writers' parts have.
  using Judge = FunctionRef<Verdict(SequenceNumber group_set)>;
  // Takes over the body unless it returns false, for no room.
  using Deliver = FunctionRef<bool(const ChangeHeader&, const Body&)>;

  CoherentStage() = default;
  CoherentStage(const CoherentStage&) = delete;
  CoherentStage& operator=(const CoherentStage&) = delete;
  ~CoherentStage();

  bool empty() const noexcept { return entries_.empty(); }
  // Takes over the body, or returns false while earlier sets fill the stage.
  bool add(const ChangeHeader& header, const Body& body, Ended ended) noexcept;
  // Passes on, in order, all that is decided. Returns how many changes it discarded.
  std::size_t release(Judge judge, Deliver deliver) noexcept;

 private:
  struct Entry {
    ChangeHeader header;
    ChangeExtras extras;
    Body body;
    bool whole = true;
  };

  void end_set(bool whole, Ended ended) noexcept;

  std::vector<Entry> entries_;
  std::size_t decided_ = 0;  // the entries after these belong to the open set
  SequenceNumber open_set_ = 0;
  SequenceNumber open_group_set_ = 0;
  SequenceNumber expected_ = 0;
  bool whole_ = true;
};

}  // namespace gannet::core
