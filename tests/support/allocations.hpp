// Linking gannet_allocations counts the heap allocations of every thread in the process.
#pragma once

#include <cstdint>

#ifdef __has_feature
#if __has_feature(address_sanitizer) || __has_feature(thread_sanitizer)
#define GANNET_SANITIZED
#endif
#endif
#if defined(__SANITIZE_ADDRESS__) && !defined(GANNET_SANITIZED)
#define GANNET_SANITIZED
#endif

namespace gannet::testing {

#ifdef GANNET_SANITIZED
inline constexpr bool sanitized = true;
#else
inline constexpr bool sanitized = false;
#endif

std::uint64_t allocations();

}  // namespace gannet::testing
