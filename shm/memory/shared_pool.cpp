#include "shm/memory/shared_pool.hpp"

#include <sys/mman.h>
#include <sys/stat.h>

#include <algorithm>
#include <cerrno>
#include <system_error>

namespace gannet::shm {
namespace {

std::size_t round_up(std::size_t size, std::size_t unit) { return (size + unit - 1) / unit * unit; }

}  // namespace

SharedPool::SharedPool(std::size_t capacity, const core::Memory& policy)
    : file_(create_file("gannet-pool", policy.huge_pages)),
      page_(page_size_of(file_)),
      lock_(policy.lock) {
  constexpr std::size_t least_capacity = std::size_t{16} << 20;
  if (policy.pool_limit != 0) capacity = std::min(policy.pool_limit, max_capacity);
  for (;; capacity /= 2) {
    try {
      mapping_ = PoolMapping(file_, round_up(capacity + core::cache_line, page_), Access::write);
      break;
    } catch (const std::system_error&) {
      if (policy.pool_limit != 0 || capacity <= least_capacity) throw;
    }
  }
  if (policy.huge_pages && !allocate_range(file_, 0, page_)) {
    throw_system_error("allocating a huge page (raise vm.nr_hugepages)");
  }
  seal(file_, Access::read);
}

std::byte* SharedPool::grow(std::size_t size) noexcept {
  // One spare line at the end lets a reader take in the padding of a plain object.
  if (size + core::cache_line > capacity() - used_) {
    errno = ENOMEM;
    return nullptr;
  }
  const std::size_t end = round_up(used_ + size + core::cache_line, page_);
  if (end > allocated_) {
    if (!allocate_range(file_, allocated_, end - allocated_)) return nullptr;
    allocated_ = end;
  }
  std::byte* const block = addresses().at(used_, end);
  if (lock_ && mlock(block, size + core::cache_line) != 0) return nullptr;
  used_ += size;
  return block;
}

PoolView::PoolView(Descriptor file, std::size_t capacity)
    : file_(std::move(file)), known_size_(std::min(guaranteed_size(file_), capacity)) {
  if (capacity > SharedPool::max_capacity * 2) {
    throw std::system_error(EPROTO, std::generic_category(), "the peer's pool is too large");
  }
  mapping_ = PoolMapping(file_, capacity, Access::read);
}

bool PoolView::has_grown_to(std::uint64_t offset, std::uint32_t size) noexcept {
  struct stat status{};
  if (offset > mapping_.capacity() || fstat(file_.get(), &status) != 0) return false;
  known_size_ = std::min(static_cast<std::size_t>(status.st_size), mapping_.capacity());
  return within(offset, size);
}

}  // namespace gannet::shm
