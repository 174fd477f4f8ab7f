// The time from making a participant to its first reply, for Gannet and its peer alike.
#pragma once

#include <algorithm>
#include <cstdio>
#include <thread>

#include "bench/harness/harness.hpp"

namespace gannet::bench {

// `join_and_call(number)` returns when the reply came. Leaving the domain is not counted.
template <class JoinAndCall>
void time_first_replies(JoinAndCall join_and_call) {
  constexpr std::uint64_t rounds = 21;
  join_and_call(1);  // the server may not have started yet
  std::vector<std::chrono::duration<double, std::milli>> times;
  for (std::uint64_t round = 0; round < rounds; ++round) {
    std::this_thread::sleep_for(std::chrono::milliseconds(50));  // for the goodbye
    const Clock::time_point start = Clock::now();
    times.emplace_back(join_and_call(round + 2) - start);
  }
  std::ranges::sort(times);
  std::printf("{\"milliseconds\": %f}\n", times[rounds / 2].count());
}

}  // namespace gannet::bench
