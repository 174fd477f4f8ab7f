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

// Takes a line from the other cores' caches by overwriting a byte of it. A prefetch will not do:
// some processors ignore one for a line that they already share.
inline void claim_line(void* address) noexcept { *static_cast<volatile char*>(address) = 0; }

}  // namespace gannet::core
