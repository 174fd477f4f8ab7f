// Linking gannet_allocations replaces the global operator new with one that counts.
#pragma once

#include <cstdint>

namespace gannet::testing {

// So far, by all threads.
std::uint64_t allocations() noexcept;

}  // namespace gannet::testing
