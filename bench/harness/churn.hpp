// What readers that come and go cost a writer's thread, timed alike for every vendor.
//
// The `writer` writes at 1 kHz. The `readers` are one that stays and four visitors, and all take
// every 20 ms. Blocks in which the visitors stay alternate with blocks in which they are then
// closed and made anew.
#pragma once

#include "bench/harness/harness.hpp"

namespace gannet::bench {

inline constexpr int visitor_count = 4;

// Prints the time of a write in either kind of block, and how often the thread slept or took a page
// fault inside one. `matches` says how many readers the writer has ever had.
void time_writes(const Options& options, const std::function<void()>& write,
                 const std::function<int()>& matches);

[[noreturn]] void run_readers(const Options& options, const std::function<void()>& take_from_all,
                              const std::function<void()>& replace_visitors);

}  // namespace gannet::bench
