// What a writer can send: its history, and the changes that the protocol keeps alive itself because
// the history may drop any change at any time.
#pragma once

#include <vector>

#include "core/history/writer_history.hpp"

namespace gannet::core {

// A copy of a change with a reference to its chunk.
class KeptChange {
 public:
  KeptChange() = default;
  KeptChange(const Change& change, ChunkPool& pool) noexcept { keep(change, pool); }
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

  const Change* first_from(SequenceNumber sequence) const noexcept {
    if (!batching()) return history_.first_from(sequence);
    if (sequence >= batch_first_) {
      const auto index = static_cast<std::size_t>(sequence - batch_first_);
      return index < batch_.size() ? batch_[index].get() : history_.first_from(sequence);
    }
    const Change* const change = history_.first_from(sequence);
    return change != nullptr && change->header.sequence < batch_first_ ? change : batch_[0].get();
  }

  bool batching() const noexcept { return !batch_.empty(); }
  void reserve_batch() { batch_.reserve(train_size / change_overhead + 1); }

  // Adds the history's newest change to the batch. False if the batch should go now instead: its
  // bodies reach `batch_size`, or it fills a train.
  bool batch_newest(std::size_t batch_size) noexcept {
    const SequenceNumber sequence = next_sequence() - 1;
    const Change* const change = history_.first_from(sequence);
    if (!batching()) batch_first_ = sequence;
    if (change == nullptr || sequence != batch_first_ + std::ssize(batch_)) return false;
    body_bytes_ += change->header.size;
    wire_bytes_ += change->header.size + change_overhead + (change->header.has_key_hash ? 24 : 0);
    if (body_bytes_ >= batch_size || wire_bytes_ >= train_size) return false;
    batch_.emplace_back(*change, pool());
    return true;
  }

  void begin_flush() noexcept { flushing_ = true; }
  void end_flush() noexcept {
    batch_.clear();
    body_bytes_ = wire_bytes_ = 0;
    flushing_ = false;
  }

 private:
  static constexpr std::size_t change_overhead = 40;
  static constexpr std::size_t train_size = 58'000;  // leaves room for each datagram's headers

  const WriterHistory& history_;
  std::vector<KeptChange> batch_;
  SequenceNumber batch_first_ = 0;
  std::size_t body_bytes_ = 0;
  std::size_t wire_bytes_ = 0;
  bool flushing_ = false;
};

}  // namespace gannet::core
