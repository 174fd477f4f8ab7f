// Hints to the processor, each with a portable twin.
#pragma once

namespace gannet::core {

inline void spin_pause() noexcept {
#if defined(__x86_64__)
  __builtin_ia32_pause();
#elif defined(__aarch64__)
  asm volatile("yield");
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

}  // namespace gannet::core
