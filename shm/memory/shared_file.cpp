#include "shm/memory/shared_file.hpp"

#include <fcntl.h>
#include <sys/mman.h>
#include <sys/stat.h>

#include <atomic>
#include <cerrno>
#include <cstdint>
#include <system_error>

namespace gannet::shm {
namespace {

// Small mappings that lie side by side share their page tables, which halves the cost of a TLB
// miss. So the vast ones are asked to lie elsewhere, in the empty range well below the stack.
// The kernel chooses by itself if the place is taken.
void* place_for(std::size_t size) noexcept {
  constexpr std::size_t vast = Mapping::vast;
  if (size < vast) return nullptr;
  static const std::uintptr_t range = reinterpret_cast<std::uintptr_t>(&size) / 4;
  static std::atomic<std::uintptr_t> asked{0};
  const std::uintptr_t offset = asked.fetch_add(size + vast, std::memory_order_relaxed) % range;
  return reinterpret_cast<void*>((range + offset) / vast * vast);
}

}  // namespace

Mapping::Mapping(const Descriptor& file, std::size_t size, Access access) : size_(size) {
  const int protection = access == Access::write ? PROT_READ | PROT_WRITE : PROT_READ;
  void* const address =
      mmap(place_for(size), size, protection, MAP_SHARED | MAP_NORESERVE, file.get(), 0);
  if (address == MAP_FAILED) throw_system_error("mapping shared memory");
  data_ = static_cast<std::byte*>(address);
}

Mapping::~Mapping() {
  if (data_ != nullptr) munmap(data_, size_);
}

Descriptor create_file(const char* name, bool huge_pages) {
  const unsigned flags = MFD_CLOEXEC | MFD_ALLOW_SEALING | (huge_pages ? MFD_HUGETLB : 0U);
  return Descriptor(memfd_create(name, flags), "creating shared memory");
}

// A file on hugetlbfs reports its page size as its block size.
std::size_t page_size_of(const Descriptor& file) {
  struct stat status{};
  if (fstat(file.get(), &status) != 0) throw_system_error("examining shared memory");
  return static_cast<std::size_t>(status.st_blksize);
}

bool allocate_range(const Descriptor& file, std::size_t offset, std::size_t size) noexcept {
  while (fallocate(file.get(), 0, static_cast<off_t>(offset), static_cast<off_t>(size)) != 0) {
    if (errno != EINTR) return false;
  }
  return true;
}

void seal(const Descriptor& file, Access peers) {
  const int seals = F_SEAL_SHRINK | F_SEAL_SEAL | (peers == Access::read ? F_SEAL_FUTURE_WRITE : 0);
  if (fcntl(file.get(), F_ADD_SEALS, seals) != 0) throw_system_error("sealing shared memory");
}

SharedBlock::SharedBlock(const char* name, std::size_t size, Access peers)
    : file(create_file(name)) {
  if (!allocate_range(file, 0, size)) throw_system_error("allocating shared memory");
  mapping = Mapping(file, size, Access::write);
  seal(file, peers);
}

std::size_t guaranteed_size(const Descriptor& file) {
  const int seals = fcntl(file.get(), F_GET_SEALS);
  struct stat status{};
  if (seals < 0 || (seals & F_SEAL_SHRINK) == 0 || fstat(file.get(), &status) != 0) {
    throw std::system_error(EPROTO, std::generic_category(), "the peer's memory is not sealed");
  }
  return static_cast<std::size_t>(status.st_size);
}

Mapping map_peer_block(const Descriptor& file, std::size_t size, std::size_t alignment,
                       Access access) {
  const std::size_t whole = guaranteed_size(file);
  if (whole < size || whole - size >= 4096 || (whole - size) % alignment != 0) {
    throw std::system_error(EPROTO, std::generic_category(), "the peer's memory has a wrong size");
  }
  return {file, whole, access};
}

}  // namespace gannet::shm
