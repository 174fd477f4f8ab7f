// The soak: resident peers stay throughout, while visitors come, and leave or are killed. Every
// peer writes to all and reads from all. After each round the residents are measured alone.
#pragma once

#include <chrono>
#include <cstdint>
#include <string>
#include <vector>

#include "tests/support/hosts.hpp"

namespace gannet::testing {

struct Placement {
  const Host* host = nullptr;  // null for this process's
  std::vector<std::string> environment;
};

struct SoakPlan {
  std::uint64_t seed = 1;
  std::vector<Placement> residents;
  std::vector<Placement> visitors;  // each visitor draws one
  unsigned rounds = 2;              // at least two: the first half warms up
  std::chrono::milliseconds round{0};
  std::chrono::milliseconds longest_stay{500};
  bool kills = true;
  std::chrono::milliseconds stop{0};  // if set, a visitor is stopped for that long in each round
  std::string resident_fault;         // planted in the first resident
  std::string visitor_fault;
  std::chrono::milliseconds time_to_arrive = 3 * patience;  // for promised samples
  std::chrono::milliseconds time_to_close = patience;       // for descriptors and mappings
};

// A resident after a round.
struct Figures {
  std::uint64_t samples = 0;
  std::uint64_t repairs = 0;
  std::uint64_t pool_bytes = 0;
  std::uint64_t heap_bytes = 0;  // but for the pools in it
  std::uint64_t shared_memory_writers = 0;
  std::string backend;
  std::uint64_t resident_bytes = 0;
  std::uint64_t descriptors = 0;
  std::uint64_t shared_files = 0;
};

struct SoakResult {
  unsigned left = 0;
  unsigned killed = 0;
  std::vector<std::vector<Figures>> rounds;  // by resident
};

// Prints a line a round. Throws std::runtime_error at the first broken promise.
SoakResult soak(const SoakPlan& plan);

}  // namespace gannet::testing
