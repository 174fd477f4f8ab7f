#include "core/history/coherent_stage.hpp"

#include <new>

namespace gannet::core {

CoherentStage::~CoherentStage() {
  for (const Entry& entry : entries_) entry.body.release();
}

bool CoherentStage::add(const ChangeHeader& header, const Body& body, Ended ended) noexcept {
  if (decided_ != 0 && entries_.size() >= max_changes) return false;
  const ChangeExtras extras = header.extras != nullptr ? *header.extras : ChangeExtras{};
  const bool marker = header.kind == ChangeKind::marker;

  if (open_set_ != 0 && (marker || extras.coherent_set != open_set_)) {
    end_set(whole_ && header.sequence == expected_, ended);
  } else if (marker && extras.group_coherent_set != 0) {
    // Either the writer had no part in the set, or its part never came.
    ended(extras.group_coherent_set,
          extras.coherent_set == 0 || extras.coherent_set == header.sequence);
  }
  if (marker) {
    body.release();
    return true;
  }

  if (extras.coherent_set != 0 && open_set_ == 0) {
    open_set_ = expected_ = extras.coherent_set;
    open_group_set_ = extras.group_coherent_set;
    whole_ = true;
  }
  whole_ = whole_ && header.sequence == expected_ && entries_.size() < max_changes;
  expected_ = header.sequence + 1;
  if (entries_.size() >= max_changes) {
    body.release();
    return true;
  }
  try {
    entries_.push_back({header, extras, body});
  } catch (const std::bad_alloc&) {
    whole_ = false;
    body.release();
  }
  if (open_set_ == 0) decided_ = entries_.size();
  return true;
}

void CoherentStage::end_set(bool whole, Ended ended) noexcept {
  for (; decided_ < entries_.size(); ++decided_) entries_[decided_].whole = whole;
  if (open_group_set_ != 0) ended(open_group_set_, whole);
  open_set_ = 0;
}

std::size_t CoherentStage::release(Judge judge, Deliver deliver) noexcept {
  std::size_t done = 0;
  std::size_t discarded = 0;
  SequenceNumber judged = 0;
  Verdict group_verdict = Verdict::deliver;
  for (; done < decided_; ++done) {
    Entry& entry = entries_[done];
    const SequenceNumber group_set = entry.extras.group_coherent_set;
    if (group_set != judged) {
      judged = group_set;
      group_verdict = group_set != 0 ? judge(group_set) : Verdict::deliver;
    }
    const Verdict verdict = entry.whole ? group_verdict : Verdict::discard;
    if (verdict == Verdict::wait) break;
    entry.header.extras = &entry.extras;
    if (verdict == Verdict::discard) {
      entry.body.release();
      ++discarded;
    } else if (!deliver(entry.header, entry.body)) {
      break;
    }
  }
  entries_.erase(entries_.begin(), entries_.begin() + static_cast<std::ptrdiff_t>(done));
  decided_ -= done;
  return discarded;
}

}  // namespace gannet::core
