// What `gannet spy` tracks of a stream of samples.
#pragma once

#include <cstddef>
#include <cstdint>
#include <map>

#include "core/base/guid.hpp"
#include "core/base/time.hpp"

namespace gannet::tools {

// The sequence numbers seen of one writer, which may come through several readers.
class SeenSequences {
 public:
  // Beyond this many gaps, the oldest counts as seen.
  static constexpr std::size_t max_gaps = 1024;

  // False if it was seen before.
  bool insert(core::SequenceNumber number);

 private:
  std::map<core::SequenceNumber, core::SequenceNumber> runs_;  // first to last
};

// How much the delay from source to here changes between samples, smoothed as in RFC 3550 6.4.1.
// An offset between the two clocks cancels out.
class Jitter {
 public:
  void add(core::Duration sent, core::Duration received) noexcept;
  double seconds() const noexcept { return nanoseconds_ * 1e-9; }

 private:
  bool started_ = false;
  std::uint64_t delay_ = 0;  // modular, as a peer may claim any time
  double nanoseconds_ = 0;
};

}  // namespace gannet::tools
