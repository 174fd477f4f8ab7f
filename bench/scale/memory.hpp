#pragma once

#include <sys/types.h>

#include <span>

namespace gannet::bench {

// What these processes cost the host together: their share of private and file pages, their page
// tables, and every allocated page of the shared memory that they have, touched or not.
double megabytes_of(std::span<const pid_t> processes);

}  // namespace gannet::bench
