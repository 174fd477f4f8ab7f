#include "core/history/coherent_stage.hpp"

#include <utility>

namespace gannet::core {

StageRoom::StageRoom(std::size_t limit, MemoryLimit* memory) noexcept
    : limit_(limit), memory_(memory) {
  if (memory != nullptr) changes_.limit_step(memory->step() / sizeof(StagedChange));
}

StagedChange* StageRoom::take() noexcept {
  if (changes_.in_use() >= limit_) return nullptr;
  if (memory_ == nullptr) return changes_.take();
  // It leaves room for the changes to become samples.
  const std::size_t growth = changes_.idle().empty() ? sizeof(StagedChange) : 0;
  return memory_->permits(growth, memory_->headroom(0)) ? changes_.take() : nullptr;
}

bool StageRoom::is_left() noexcept {
  StagedChange* const change = take();
  if (change != nullptr) give_back(change);
  return change != nullptr;
}

std::size_t CoherentStage::clear() noexcept {
  abandon_set();
  while (!ended_.empty()) discard_first(ended_);
  return std::exchange(discarded_, 0);
}

void CoherentStage::cut_off(Ended ended) noexcept {
  if (open_set_ == 0) return;
  abandon_set();
  end_set(ended);
}

bool CoherentStage::continues_set(const ChangeHeader& header) const noexcept {
  return open_set_ != 0 && header.kind != ChangeKind::marker && header.extras != nullptr &&
         header.extras->coherent_set == open_set_;
}

bool CoherentStage::is_completed_by(const ChangeHeader& header) const noexcept {
  return !open_.empty() && !continues_set(header) && header.sequence == expected_;
}

void CoherentStage::for_each_open(Visit visit) const { for_each(open_, visit); }
void CoherentStage::for_each_ended(Visit visit) const { for_each(ended_, visit); }

void CoherentStage::for_each(const Changes& changes, Visit visit) {
  for (const StagedChange* each = changes.front(); each != nullptr; each = each->hook.next) {
    visit(each->header, each->body);
  }
}

bool CoherentStage::needs_room_for(const ChangeHeader& header) const noexcept {
  return header.kind != ChangeKind::marker && (whole_ || !continues_set(header));
}

void CoherentStage::add(const ChangeHeader& header, const Body& body, Ended ended) noexcept {
  const ChangeExtras extras = header.extras != nullptr ? *header.extras : ChangeExtras{};
  const bool marker = header.kind == ChangeKind::marker;

  if (open_set_ != 0 && !continues_set(header)) {
    if (header.sequence != expected_) abandon_set();
    end_set(ended);
  } else if (marker && extras.group_coherent_set != 0) {
    // Either the writer had no part in the set, or its part never came.
    ended(extras.group_coherent_set,
          extras.coherent_set == 0 || extras.coherent_set == header.sequence);
  }
  if (marker) return body.release();

  if (extras.coherent_set != 0 && open_set_ == 0) {
    open_set_ = expected_ = extras.coherent_set;
    open_group_set_ = extras.group_coherent_set;
  }
  const bool fits = open_set_ == 0 || (whole_ && header.sequence == expected_);
  expected_ = header.sequence + 1;
  StagedChange* const change = fits ? room_.take() : nullptr;
  if (change == nullptr) {
    abandon_set();
    body.release();
    ++discarded_;
    return;
  }
  *change = {header, extras, body};
  change->header.extras = &change->extras;
  (open_set_ != 0 ? open_ : ended_).push_back(change);
}

void CoherentStage::abandon_set() noexcept {
  whole_ = open_set_ == 0;
  while (!open_.empty()) discard_first(open_);
}

void CoherentStage::end_set(Ended ended) noexcept {
  while (StagedChange* const change = open_.front()) {
    open_.erase(change);
    ended_.push_back(change);
  }
  if (open_group_set_ != 0) ended(open_group_set_, whole_);
  open_set_ = 0;
  whole_ = true;
}

void CoherentStage::discard_first(Changes& changes) noexcept {
  StagedChange* const change = changes.front();
  change->body.release();
  changes.erase(change);
  room_.give_back(change);
  ++discarded_;
}

std::size_t CoherentStage::release(Judge judge, Deliver deliver) noexcept {
  SequenceNumber judged = 0;
  Verdict verdict = Verdict::deliver;
  stalled_ = false;
  while (StagedChange* const change = ended_.front()) {
    const SequenceNumber group_set = change->extras.group_coherent_set;
    if (std::exchange(judged, group_set) != group_set) {
      verdict = group_set != 0 ? judge(group_set) : Verdict::deliver;
    }
    if (verdict == Verdict::wait) break;
    if (verdict == Verdict::discard) {
      discard_first(ended_);
      continue;
    }
    stalled_ = !deliver(change->header, change->body);
    if (stalled_) break;
    ended_.erase(change);
    room_.give_back(change);
  }
  return std::exchange(discarded_, 0);
}

}  // namespace gannet::core
