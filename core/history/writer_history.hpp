// The changes that a writer still holds, in order of sequence number. Every transport sends and
// repairs from here. One thread at a time owns it.
#pragma once

#include <algorithm>
#include <cstddef>
#include <span>
#include <vector>

#include "core/history/change.hpp"
#include "core/memory/chunk_pool.hpp"
#include "core/memory/intrusive_list.hpp"
#include "core/memory/object_pool.hpp"

namespace gannet::core {

struct WriterInstance;

struct Change {
  ChangeHeader header;
  Chunk* chunk = nullptr;  // null if there is no body
  Instant written{};
  WriterInstance* instance = nullptr;  // the owner's, as is `of_instance`
  ListHook<Change> of_instance;
  std::size_t position = 0;  // the history's
  ChangeExtras extras;       // where `header.extras` points, if anywhere

  std::span<const std::byte> body() const noexcept {
    return {chunk != nullptr ? chunk->data : nullptr, header.size};
  }
};

// Decides on the writer's side whether a reader wants a change (RTPS 8.7.3).
class ChangeFilter {
 public:
  virtual ~ChangeFilter() = default;
  virtual bool passes(const Change& change) const noexcept = 0;
};

class WriterHistory {
 public:
  explicit WriterHistory(ChunkPool& pool, SequenceNumber first = 1) noexcept
      : pool_(pool), next_(first) {}
  WriterHistory(const WriterHistory&) = delete;
  WriterHistory& operator=(const WriterHistory&) = delete;
  ~WriterHistory();

  // Numbers the change and takes over the caller's reference to `chunk`. Null if memory ran out,
  // and then the reference is still the caller's.
  Change* append(const ChangeHeader& header, Chunk* chunk) noexcept;
  // Uses up the numbers below `next`, for changes that no reader needs kept.
  void skip_to(SequenceNumber next) noexcept { next_ = std::max(next_, next); }
  // Any change may go, which leaves a gap in the numbers.
  void remove(Change* change) noexcept;
  bool reserve(std::size_t changes) noexcept;

  // The oldest change numbered `sequence` or higher, or null.
  const Change* first_from(SequenceNumber sequence) const noexcept { return find(sequence); }
  Change* first_from(SequenceNumber sequence) noexcept { return find(sequence); }
  Change* oldest() const noexcept { return count_ != 0 ? at(begin_).change : nullptr; }

  // Equal to `next_sequence` when empty.
  SequenceNumber first_sequence() const noexcept {
    return count_ != 0 ? at(begin_).sequence : next_;
  }
  SequenceNumber next_sequence() const noexcept { return next_; }
  std::size_t size() const noexcept { return count_; }
  std::size_t bytes() const noexcept { return bytes_; }
  ChunkPool& pool() const noexcept { return pool_; }

 private:
  struct Entry {
    SequenceNumber sequence;
    Change* change;  // null once removed
  };

  const Entry& at(std::size_t position) const noexcept { return ring_[position & mask_]; }
  Change* find(SequenceNumber sequence) const noexcept;
  bool resize(std::size_t capacity) noexcept;
  void compact() noexcept;

  ChunkPool& pool_;
  ObjectPool<Change> changes_;
  std::vector<Entry> ring_;
  std::size_t mask_ = 0;
  std::size_t begin_ = 0;  // never rests on a removed entry
  std::size_t end_ = 0;
  std::size_t count_ = 0;
  std::size_t bytes_ = 0;
  SequenceNumber next_;
};

}  // namespace gannet::core
