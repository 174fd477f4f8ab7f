// The short keys of a writer's instances that are registered and not disposed. Writing such an
// instance changes nothing in it, so a write that finds its key here need not fetch it.
//
// It may lack a key, which only costs time, but never has one that it should not.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "core/memory/chunk_pool.hpp"
#include "core/memory/hash_index.hpp"

namespace gannet::core {

class LiveKeys {
 public:
  using Key = std::span<const std::byte>;
  static constexpr std::uint32_t most_waiting = 8;

  // Makes room for `count` keys like this one, if it can. Nothing else allocates.
  void reserve(std::size_t count, Key key) noexcept;
  bool suits(Key key) const noexcept { return key.size() == key_size_; }
  bool contains(Key key) const noexcept { return suits(key) && has(hash_bytes(key)); }
  void insert(Key key) noexcept;
  void erase(Key key) noexcept;

  // In a large table a key's line is in no cache, and fetching it takes as long as three writes. So
  // a key that suits can wait here until its line has come.
  std::uint32_t waiting() const noexcept { return queued_ - checked_; }
  void enqueue(Key key) noexcept {
    Waiting& entry = queue_[queued_++ % most_waiting];
    entry.mark = hash_bytes(key);
    std::ranges::copy(key, entry.key.begin());
    const Line* const home = &lines_[home_of(entry.mark)];
    prefetch_to_read(home);
    prefetch_to_read(home + 1);
  }
  // Looks up the oldest until `left` wait, and calls `absent` for each that is not in the table. If
  // that returns false, so does this, and the key goes on waiting.
  template <class Absent>
  bool check(std::uint32_t left, Absent absent) noexcept {
    for (; waiting() > left; ++checked_) {
      const Waiting& entry = queue_[checked_ % most_waiting];
      if (!has(entry.mark) && !absent(Key(entry.key).first(key_size_))) return false;
    }
    return true;
  }

 private:
  // A key's mark is its hash, which no other key of its size has. It lies in its home line or the
  // next.
  struct alignas(cache_line) Line {
    bool has(std::uint64_t mark) const noexcept {
      bool found = false;
#pragma GCC unroll 8
      for (const std::uint64_t other : marks) found |= other == mark;  // no branch to mispredict
      return found;
    }
    std::array<std::uint64_t, 8> marks{};
  };
  struct Waiting {
    std::uint64_t mark;
    std::array<std::byte, exactly_hashed_size> key;
  };
  static constexpr std::uint64_t vacant = 0;

  std::size_t home_of(std::uint64_t mark) const noexcept { return (mark >> 32) * homes_ >> 32; }
  bool has(std::uint64_t mark) const noexcept {
    const Line* const home = &lines_[home_of(mark)];
    return mark != vacant && (home[0].has(mark) || home[1].has(mark));
  }
  // Changes the first `from`, if any, in the lines where `mark` may lie.
  void replace(std::uint64_t mark, std::uint64_t from, std::uint64_t to) noexcept;

  std::uint32_t queued_ = 0;
  std::uint32_t checked_ = 0;
  std::size_t key_size_ = SIZE_MAX;  // that of the first short key
  std::size_t homes_ = 0;
  std::vector<Line> lines_;
  std::array<Waiting, most_waiting> queue_{};
};

}  // namespace gannet::core
