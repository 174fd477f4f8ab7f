#include "shm/memory/shared_file.hpp"

#include <fcntl.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/utsname.h>

#include <cerrno>
#include <system_error>

#include "shm/memory/file_registry.hpp"

namespace gannet::shm {

Mapping::Mapping(const Descriptor& file, std::size_t size, Access access, Prefault prefault)
    : size_(size) {
  const int protection = access == Access::write ? PROT_READ | PROT_WRITE : PROT_READ;
  const int flags = MAP_SHARED | MAP_NORESERVE | (prefault == Prefault::yes ? MAP_POPULATE : 0);
  void* const address = mmap(nullptr, size, protection, flags, file.get(), 0);
  if (address == MAP_FAILED) throw_mapping_error();
  data_.reset(static_cast<std::byte*>(address), [size](std::byte* data) { munmap(data, size); });
}

// The seal is the newest thing that has no substitute. Vendors backport, so a version says little.
void require_kernel() {
  const Descriptor file(memfd_create("gannet-probe", MFD_CLOEXEC | MFD_ALLOW_SEALING));
  if (file && fcntl(file.get(), F_ADD_SEALS, F_SEAL_FUTURE_WRITE) == 0) return;
  const int cause = errno;
  if (cause != EINVAL && cause != ENOSYS) throw_system_error("creating shared memory", cause);
  utsname system{};
  uname(&system);
  throw_system_error(std::string("Gannet needs Linux 5.1 or newer, and this kernel, ") +
                         system.release + ", cannot seal shared memory against writing",
                     ENOSYS);
}

void throw_mapping_error() {
  const int cause = errno;
  const char* const limits = cause == ENOMEM   ? " (see ulimit -v and vm.max_map_count)"
                             : cause == EAGAIN ? " (see ulimit -l)"
                                               : "";
  throw_system_error(std::string("mapping shared memory") + limits, cause);
}

std::size_t file_size_limit() noexcept {
  rlimit limit{};
  return getrlimit(RLIMIT_FSIZE, &limit) == 0 ? limit.rlim_cur : SIZE_MAX;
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
  if (offset + size > file_size_limit()) {
    errno = EFBIG;  // which the kernel would send with a signal
    return false;
  }
  while (fallocate(file.get(), 0, static_cast<off_t>(offset), static_cast<off_t>(size)) != 0) {
    if (errno != EINTR) return false;
  }
  return true;
}

void seal(const Descriptor& file, Access peers) {
  const int seals = F_SEAL_SHRINK | F_SEAL_SEAL | (peers == Access::read ? F_SEAL_FUTURE_WRITE : 0);
  if (fcntl(file.get(), F_ADD_SEALS, seals) != 0) throw_system_error("sealing shared memory");
}

SharedBlock::SharedBlock(const char* name, std::size_t size, Access peers, Prefault prefault)
    : file(create_file(name)) {
  if (!allocate_range(file, 0, size)) throw_system_error("allocating shared memory");
  mapping = Mapping(file, size, Access::write, prefault);
  seal(file, peers);
  FileRegistry<std::byte>::own().add(file, mapping.owner());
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
                       Access access, Prefault prefault) {
  const std::size_t whole = guaranteed_size(file);
  if (whole < size || whole - size >= 4096 || (whole - size) % alignment != 0) {
    throw std::system_error(EPROTO, std::generic_category(), "the peer's memory has a wrong size");
  }
  // A peer that hands back a file which it may only read must not have us write to it.
  if (access == Access::read || (fcntl(file.get(), F_GET_SEALS) & F_SEAL_FUTURE_WRITE) == 0) {
    if (auto data = FileRegistry<std::byte>::own().find(file)) return {std::move(data), whole};
  }
  return {file, whole, access, prefault};
}

}  // namespace gannet::shm
