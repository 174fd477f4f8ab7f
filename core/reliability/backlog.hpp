// What a writer can send: its history, and the changes that the protocol keeps alive itself because
// the history may drop any change at any time.
#pragma once

#include <span>
#include <vector>

#include "core/history/writer_history.hpp"

namespace gannet::core {

// A copy of a change with a reference to its chunk.
class KeptChange {
 public:
  KeptChange() = default;
  KeptChange(KeptChange&& other) noexcept {
    if (other.pool_ != nullptr) keep(other.change_, *other.pool_);
  }
  ~KeptChange() { reset(); }

  const Change* get() const noexcept { return pool_ != nullptr ? &change_ : nullptr; }

  // `change` is not the one kept here.
  void keep(const Change& change, ChunkPool& pool) noexcept {
    reset();
    pool_ = &pool;
    change_.header = change.header;
    change_.chunk = change.chunk;
    if (change.chunk != nullptr) ChunkPool::retain(change.chunk);
    if (change.header.extras != nullptr) {
      change_.extras = *change.header.extras;
      change_.header.extras = &change_.extras;
    }
  }

  void reset() noexcept {
    if (pool_ != nullptr && change_.chunk != nullptr) pool_->release(change_.chunk);
    pool_ = nullptr;
  }

 private:
  ChunkPool* pool_ = nullptr;
  Change change_;
};

// The history, overlaid with the batch: the newest changes, which wait under the latency budget.
class Backlog {
 public:
  static constexpr std::size_t short_batch = 256;
  static constexpr std::size_t longest_batch = 1500;  // no more fit a segment batch

  explicit Backlog(const WriterHistory& history) noexcept : history_(history) {}

  ChunkPool& pool() const noexcept { return history_.pool(); }
  SequenceNumber next_sequence() const noexcept { return history_.next_sequence(); }
  SequenceNumber first_sequence() const noexcept {
    const SequenceNumber first = history_.first_sequence();
    return batching() && batch_first_ < first ? batch_first_ : first;
  }
  // The changes below this wait for nothing.
  SequenceNumber due_end() const noexcept {
    return batching() && !flushing_ ? batch_first_ : next_sequence();
  }

  // Null unless it is in the batch.
  const Change* batched(SequenceNumber sequence) const noexcept {
    const auto index = static_cast<std::size_t>(sequence - batch_first_);
    return index < batch_count_ ? batch_[index].get() : nullptr;
  }
  const Change* first_from(SequenceNumber sequence) const noexcept {
    if (const Change* const change = batched(sequence)) return change;
    const Change* const change = history_.first_from(sequence);
    const bool skips_batch = batching() && sequence < batch_first_ &&
                             (change == nullptr || change->header.sequence >= batch_first_);
    return skips_batch ? batch_[0].get() : change;
  }

  bool batching() const noexcept { return batch_count_ != 0; }
  void reserve_batch(std::size_t changes) { batch_.reserve(changes); }

  // Takes the history's newest change. False if the batch should go now instead: with that change
  // its bodies reach `batch_size`, or it fills a segment batch.
  bool add_to_batch(const Change& change, std::size_t batch_size) noexcept {
    const ChangeHeader& header = change.header;
    if (!batching()) batch_first_ = header.sequence;
    const std::size_t body_bytes = body_bytes_ + header.size;
    const std::size_t wire_bytes =
        wire_bytes_ + header.size + change_overhead + (header.has_key_hash ? 24 : 0);
    if (body_bytes >= batch_size || wire_bytes >= most_wire_bytes ||
        batch_count_ == batch_.capacity() ||
        static_cast<std::size_t>(header.sequence - batch_first_) != batch_count_) {
      return false;
    }
    body_bytes_ = body_bytes;
    wire_bytes_ = wire_bytes;
    if (batch_count_ == batch_.size()) batch_.emplace_back();
    batch_[batch_count_++].keep(change, pool());
    return true;
  }

  void begin_flush() noexcept { flushing_ = true; }
  void end_flush() noexcept {
    for (KeptChange& kept : std::span(batch_).first(batch_count_)) kept.reset();
    batch_count_ = body_bytes_ = wire_bytes_ = 0;
    flushing_ = false;
  }

 private:
  static constexpr std::size_t change_overhead = 40;
  static constexpr std::size_t most_wire_bytes = 60'000;  // leaves room for each datagram's headers

  const WriterHistory& history_;
  std::vector<KeptChange> batch_;  // the first `batch_count_`
  std::size_t batch_count_ = 0;
  SequenceNumber batch_first_ = 0;
  std::size_t body_bytes_ = 0;
  std::size_t wire_bytes_ = 0;
  bool flushing_ = false;
};

}  // namespace gannet::core
