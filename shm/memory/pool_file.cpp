#include "shm/memory/pool_file.hpp"

#include <sys/mman.h>

#include <algorithm>
#include <bit>
#include <cerrno>
#include <fstream>

#include "shm/memory/file_registry.hpp"

namespace gannet::shm {
namespace {

std::size_t window_order(std::size_t end) noexcept {
  return static_cast<std::size_t>(
      std::bit_width((std::max<std::size_t>(end, 1) - 1) / PoolFile::least_window));
}

std::size_t huge_pages_of_the_host() {
  std::size_t kept = 0;
  std::size_t surplus = 0;
  std::ifstream("/proc/sys/vm/nr_hugepages") >> kept;
  std::ifstream("/proc/sys/vm/nr_overcommit_hugepages") >> surplus;
  return kept + surplus;
}

}  // namespace

PoolFile::PoolFile(Descriptor file, std::size_t capacity)
    : file_(std::move(file)),
      page_size_(page_size_of(file_)),
      capacity_((capacity + page_size_ - 1) / page_size_ * page_size_) {}

PoolFile::~PoolFile() {
  for (std::size_t order = 0; order < windows_.size(); ++order) {
    if (std::byte* const data = windows_[order].load()) munmap(data, window_size(order));
  }
}

std::shared_ptr<PoolFile> PoolFile::create(std::size_t capacity, bool huge_pages) {
  auto pool = std::make_shared<PoolFile>(create_file("gannet-pool", huge_pages), capacity);
  pool->writable_ = true;
  if (huge_pages) {
    if (!allocate_range(pool->file_, 0, pool->page_size_)) {
      throw_system_error("allocating a huge page (raise vm.nr_hugepages)");
    }
    const std::size_t pages = huge_pages_of_the_host();
    if (pages != 0 && pages < pool->capacity_ / pool->page_size_) {
      pool->capacity_ = pages * pool->page_size_;
    }
  } else {
    pool->seed_ = Mapping(pool->file_, pool->page_size_, Access::write);
    madvise(pool->seed_.data(), pool->page_size_, MADV_DONTDUMP);
  }
  if (huge_pages || pool->window(1).empty()) pool->map_whole();
  seal(pool->file_, Access::read);
  enrol(pool);
  return pool;
}

// The kernel widens no mapping of huge pages, and Valgrind and QEMU copy none at all.
void PoolFile::map_whole() {
  constexpr std::size_t least_capacity = std::size_t{16} << 20;
  for (;; capacity_ = std::bit_ceil(capacity_) / 2) {
    void* const data = mmap(nullptr, capacity_, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_NORESERVE,
                            file_.get(), 0);
    if (data != MAP_FAILED) {
      madvise(data, capacity_, MADV_DONTDUMP);
      windows_[window_order(capacity_)] = static_cast<std::byte*>(data);
      return;
    }
    if (capacity_ <= std::max(least_capacity, page_size_)) throw_mapping_error();
  }
}

std::shared_ptr<PoolFile> PoolFile::open(Descriptor file, std::size_t capacity) {
  guaranteed_size(file);
  if (capacity == 0 || capacity > max_capacity) {
    throw_system_error("the peer's pool has a wrong size", EPROTO);
  }
  if (auto known = FileRegistry<PoolFile>::own().find(file)) return known;
  auto pool = std::make_shared<PoolFile>(std::move(file), capacity);
  enrol(pool);
  return pool;
}

void PoolFile::enrol(const std::shared_ptr<PoolFile>& pool) {
  const core::ForkDelay delay;
  [[maybe_unused]] static const bool registered = core::in_forked_child([]() noexcept {
    FileRegistry<PoolFile>::own().disinherit([](PoolFile& each) { each.make_private(); });
  });
  FileRegistry<PoolFile>::own().add(pool->file_, pool);
}

// A child may still read the samples and fill the loans that it inherits, but not for its parent.
void PoolFile::make_private() noexcept {
  if (!writable_) return;
  for (std::size_t order = 0; order < windows_.size(); ++order) {
    std::byte* const data = windows_[order].load();
    if (data == nullptr) continue;
    // Strict overcommit and kernels before 5.5 refuse a copy for writing.
    for (const int protection : {PROT_READ | PROT_WRITE, PROT_READ}) {
      if (mmap(data, window_size(order), protection, MAP_PRIVATE | MAP_FIXED | MAP_NORESERVE,
               file_.get(), 0) != MAP_FAILED) {
        break;
      }
    }
    madvise(data, window_size(order), MADV_DONTDUMP);
  }
}

std::size_t PoolFile::window_size(std::size_t order) const noexcept {
  return std::min(std::max(least_window << order, page_size_), capacity_);
}

std::byte* PoolFile::map(std::size_t size) const noexcept {
  // The seal refuses a new mapping for writing, but not a wider copy of an old one.
  void* const data = seed_.data() != nullptr ? mremap(seed_.data(), 0, size, MREMAP_MAYMOVE)
                                             : mmap(nullptr, size, PROT_READ,
                                                    MAP_SHARED | MAP_NORESERVE, file_.get(), 0);
  if (data == MAP_FAILED) return nullptr;
  if (seed_.data() == nullptr) madvise(data, size, MADV_DONTDUMP);
  return static_cast<std::byte*>(data);
}

std::span<std::byte> PoolFile::window(std::size_t end) noexcept {
  const std::size_t order = window_order(end);
  for (std::size_t wider = order; wider < windows_.size(); ++wider) {
    if (std::byte* const data = windows_[wider].load()) return {data, window_size(wider)};
  }
  const std::size_t size = window_size(order);
  std::byte* const data = map(size);
  if (data == nullptr) return {};
  std::byte* earlier = nullptr;
  if (windows_[order].compare_exchange_strong(earlier, data)) return {data, size};
  munmap(data, size);
  return {earlier, size};
}

std::uint64_t PoolFile::offset_of(const std::byte* address) const noexcept {
  for (std::size_t order = 0; order < windows_.size(); ++order) {
    const auto start = reinterpret_cast<std::uintptr_t>(windows_[order].load());
    const std::uintptr_t offset = reinterpret_cast<std::uintptr_t>(address) - start;
    if (start != 0 && offset < window_size(order)) return offset;
  }
  return capacity_;
}

}  // namespace gannet::shm
