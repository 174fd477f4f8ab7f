#include "core/history/writer_history.hpp"

#include <algorithm>
#include <bit>
#include <new>
#include <utility>

namespace gannet::core {

WriterHistory::~WriterHistory() {
  while (Change* const change = oldest()) remove(change);
}

Change* WriterHistory::append(const ChangeHeader& header, Chunk* chunk) noexcept {
  if (end_ - begin_ == ring_.size()) [[unlikely]] {
    if (count_ < ring_.size() / 2) {
      compact();
    } else if (!resize(std::max<std::size_t>(ring_.size() * 2, 16))) {
      return nullptr;
    }
  }
  Change* const change = changes_.take();
  if (change == nullptr) return nullptr;
  change->header = header;
  change->header.sequence = next_;
  if (header.extras != nullptr) {
    change->extras = *header.extras;
    change->header.extras = &change->extras;
  }
  change->chunk = chunk;
  change->instance = nullptr;
  change->position = end_;
  ring_[end_++ & mask_] = {next_++, change};
  ++count_;
  bytes_ += header.size;
  // Records come back only when acknowledged, by which time a stream has pushed them out of cache.
  if (const Change* const upcoming = changes_.upcoming()) {
    prefetch_to_write(&upcoming->header);
    prefetch_to_write(&upcoming->position);
  }
  return change;
}

void WriterHistory::remove(Change* change) noexcept {
  ring_[change->position & mask_].change = nullptr;
  while (begin_ != end_ && at(begin_).change == nullptr) ++begin_;
  --count_;
  bytes_ -= change->header.size;
  if (change->chunk != nullptr) pool_.release(change->chunk);
  changes_.give_back(change);
}

bool WriterHistory::reserve(std::size_t changes) noexcept {
  const std::size_t capacity = std::bit_ceil(changes * 2 + 2);
  return changes_.reserve(changes) && (capacity <= ring_.size() || resize(capacity));
}

Change* WriterHistory::find(SequenceNumber sequence) const noexcept {
  if (count_ == 0 || sequence >= next_) return nullptr;
  std::size_t low = begin_;
  if (sequence > at(begin_).sequence) {
    // Entries are consecutive back to the last compaction, so the newest need no search.
    const auto age = static_cast<std::size_t>(next_ - sequence);
    std::size_t high = end_;
    if (age <= end_ - begin_ && at(end_ - age).sequence == sequence) low = high = end_ - age;
    while (low < high) {
      const std::size_t middle = low + (high - low) / 2;
      if (at(middle).sequence < sequence) {
        low = middle + 1;
      } else {
        high = middle;
      }
    }
  }
  while (low != end_ && at(low).change == nullptr) ++low;
  return low != end_ ? at(low).change : nullptr;
}

bool WriterHistory::resize(std::size_t capacity) noexcept {
  try {
    std::vector<Entry> larger(capacity);
    for (std::size_t position = begin_; position != end_; ++position) {
      larger[position & (capacity - 1)] = at(position);
    }
    ring_ = std::move(larger);
  } catch (const std::bad_alloc&) {
    return false;
  }
  mask_ = capacity - 1;
  return true;
}

void WriterHistory::compact() noexcept {
  std::size_t kept = begin_;
  for (std::size_t position = begin_; position != end_; ++position) {
    const Entry entry = at(position);
    if (entry.change == nullptr) continue;
    entry.change->position = kept;
    ring_[kept++ & mask_] = entry;
  }
  end_ = kept;
}

}  // namespace gannet::core
