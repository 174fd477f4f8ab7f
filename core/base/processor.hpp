// Hints to the processor, each with a portable twin.
#pragma once

#include <cstddef>
#include <cstdint>

namespace gannet::core {

// Memory alternates between a quick and a slow stretch of this size. On a busy Zen 3 a line of the
// slow one crosses between cores with a longer tail, wherever those cores are; the two probably
// belong to different halves of the shared cache. `scripts/compare shm-latency` measures both.
inline constexpr std::size_t quick_stretch = 256;

inline bool is_quick(const void* line) noexcept {
  return reinterpret_cast<std::uintptr_t>(line) / quick_stretch % 2 == 0;
}

inline void spin_pause() noexcept {
#if defined(__x86_64__)
  __builtin_ia32_pause();
#elif defined(__aarch64__)
  asm volatile("yield");
#endif
}

// A counter that may run at any rate, or always 0. Reading it waits for no earlier instruction.
inline std::uint64_t cycle_count() noexcept {
#if defined(__x86_64__)
  return __builtin_ia32_rdtsc();
#elif defined(__aarch64__)
  std::uint64_t count = 0;
  asm volatile("mrs %0, cntvct_el0" : "=r"(count));
  return count;
#else
  return 0;
#endif
}

// Inlined at once, or GCC takes it for a function without effect and drops the call.
[[gnu::always_inline]] inline void prefetch_to_read(const void* address) noexcept {
  __builtin_prefetch(address, 0);
}

[[gnu::always_inline]] inline void prefetch_to_write(const void* address) noexcept {
#if defined(__x86_64__)
  // The builtin makes this a read unless the whole program is compiled for newer processors.
  asm volatile("prefetchw (%0)" : : "r"(address));
#else
  __builtin_prefetch(address, 1);
#endif
}

// Takes a line from the other cores' caches by overwriting a byte of it. The next atomic operation
// waits for that. A prefetch is cheaper, but some processors, such as a Zen 4, ignore one for a
// line that they share.
inline void claim_line(void* address) noexcept { *static_cast<volatile char*>(address) = 0; }

}  // namespace gannet::core
