// How much of the heap this process has in use.
#pragma once

#include <malloc.h>

#include <cstddef>

// Present under a sanitizer, whose heap mallinfo2 cannot see.
extern "C" [[gnu::weak]] std::size_t
__sanitizer_get_current_allocated_bytes();  // NOLINT(bugprone-reserved-identifier)

namespace gannet::testing {

inline std::size_t heap_in_use() {
  if (__sanitizer_get_current_allocated_bytes != nullptr) {
    return __sanitizer_get_current_allocated_bytes();
  }
  const auto heap = mallinfo2();
  return heap.uordblks + heap.hblkhd;
}

}  // namespace gannet::testing
