#include "tests/support/allocations.hpp"

#include <atomic>
#include <cerrno>
#include <cstddef>

namespace {

std::atomic<std::uint64_t> allocation_count{0};

}  // namespace

std::uint64_t gannet::testing::allocations() { return allocation_count.load(); }

// NOLINTBEGIN(bugprone-reserved-identifier): these names are the C library's and the sanitizer's.
extern "C" {
#ifdef GANNET_SANITIZED
void __sanitizer_malloc_hook(const volatile void* /*block*/, std::size_t /*size*/) {
  ++allocation_count;
}
#else
void* __libc_malloc(std::size_t size);
void* __libc_calloc(std::size_t count, std::size_t size);
void* __libc_realloc(void* block, std::size_t size);
void* __libc_memalign(std::size_t alignment, std::size_t size);

void* malloc(std::size_t size) noexcept { return ++allocation_count, __libc_malloc(size); }
void* calloc(std::size_t count, std::size_t size) noexcept {
  return ++allocation_count, __libc_calloc(count, size);
}
void* realloc(void* block, std::size_t size) noexcept {
  return ++allocation_count, __libc_realloc(block, size);
}
void* aligned_alloc(std::size_t alignment, std::size_t size) noexcept {
  return ++allocation_count, __libc_memalign(alignment, size);
}
int posix_memalign(void** block, std::size_t alignment, std::size_t size) noexcept {
  *block = aligned_alloc(alignment, size);
  return *block != nullptr ? 0 : ENOMEM;
}
#endif
}
// NOLINTEND(bugprone-reserved-identifier)
