#include "shm/memory/shared_pool.hpp"

#include <sys/mman.h>
#include <sys/stat.h>

#include <algorithm>
#include <cerrno>
#include <new>

namespace gannet::shm {

// One spare line after the last block lets a reader take in the padding of a plain object.
SharedPool::SharedPool(std::size_t capacity, const core::Memory& policy)
    : file_(PoolFile::create(std::min(policy.pool_limit != 0 ? policy.pool_limit : capacity,
                                      PoolFile::max_capacity / 2) +
                                 core::cache_line,
                             policy.huge_pages)),
      vacant_{{0, file_->capacity() - core::cache_line}},
      lock_(policy.lock) {}

std::byte* SharedPool::grow(std::size_t size) noexcept {
  errno = ENOMEM;
  try {
    // There is at most one range more than there are blocks, so `give_back` never allocates.
    if (vacant_.capacity() < blocks_ + 3) vacant_.reserve(2 * blocks_ + 3);
  } catch (const std::bad_alloc&) {
    return nullptr;
  }
  const auto range = std::ranges::find_if(
      vacant_, [size](const Range& each) { return each.end - each.begin >= size; });
  if (range == vacant_.end()) return nullptr;

  const std::size_t page = file_->page_size();
  const std::size_t end = (range->begin + size + core::cache_line + page - 1) / page * page;
  const std::span<std::byte> window = file_->window(end);
  if (window.empty()) return nullptr;
  if (end > allocated_) {
    if (!allocate_range(file(), allocated_, end - allocated_)) return nullptr;
    allocated_ = end;
  }
  std::byte* const block = window.data() + range->begin;
  if (lock_ && mlock(block, size + core::cache_line) != 0) return nullptr;
  range->begin += size;
  if (range->begin == range->end) vacant_.erase(range);
  ++blocks_;
  return block;
}

void SharedPool::give_back(std::span<std::byte> block) noexcept {
  const std::size_t begin = offset_of(block.data());
  auto range = vacant_.insert(std::ranges::lower_bound(vacant_, begin, {}, &Range::begin),
                              {begin, begin + block.size()});
  if (const auto next = range + 1; next != vacant_.end() && next->begin == range->end) {
    range->end = next->end;
    range = vacant_.erase(next) - 1;
  }
  if (range != vacant_.begin() && (range - 1)->end == begin) {
    (range - 1)->end = range->end;
    vacant_.erase(range);
  }
  --blocks_;
}

PoolView::PoolView(Descriptor file, std::size_t capacity)
    : file_(PoolFile::open(std::move(file), capacity)) {
  file_size_ = std::min(guaranteed_size(file_->descriptor()), file_->capacity());
  if (!map_to(file_size_)) throw_mapping_error();
}

bool PoolView::follow(std::uint64_t offset, std::uint32_t size) noexcept {
  struct stat status{};
  if (offset > file_->capacity() || fstat(file_->descriptor().get(), &status) != 0) return false;
  file_size_ = std::min(static_cast<std::size_t>(status.st_size), file_->capacity());
  return within(offset, size, file_size_) &&
         (map_to(file_size_) || map_to(offset + size + core::cache_line));
}

bool PoolView::map_to(std::size_t end) noexcept {
  const std::span<const std::byte> window = file_->window(end);
  if (window.empty()) return false;
  start_ = window.data();
  mapped_size_ = std::min(window.size(), file_size_);
  return true;
}

}  // namespace gannet::shm
