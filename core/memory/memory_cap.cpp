#include "core/memory/memory_cap.hpp"

#include <sys/mman.h>
#include <sys/resource.h>

#include <algorithm>

namespace gannet::core {

bool may_grow(std::size_t held, std::size_t more) noexcept {
  constexpr std::size_t small_holder = std::size_t{2} << 20;
  constexpr std::size_t most_spare = std::size_t{32} << 20;
  if (held + more < small_holder) return true;
  const auto capped = [](auto resource) {
    rlimit limit{};
    return getrlimit(resource, &limit) == 0 && limit.rlim_cur != RLIM_INFINITY;
  };
  if (!capped(RLIMIT_DATA) && !capped(RLIMIT_AS)) return true;

  // Only the kernel knows what counts against the cap. No page is touched.
  const std::size_t size = more + std::min((held + more) / 2, most_spare);
  void* const probe = mmap(nullptr, size, PROT_READ | PROT_WRITE,
                           MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
  if (probe == MAP_FAILED) return false;
  munmap(probe, size);
  return true;
}

}  // namespace gannet::core
