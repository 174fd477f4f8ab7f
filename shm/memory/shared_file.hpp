// Nameless shared memory. Every file is sealed against shrinking and has its pages allocated before
// they are used, so that no access can end in SIGBUS. Errors are thrown as std::system_error.
#pragma once

#include <cstddef>
#include <memory>

#include "core/base/descriptor.hpp"

namespace gannet::shm {

enum class Access { read, write };
enum class Prefault { no, yes };

// Copies share it, and the last unmaps it.
class Mapping {
 public:
  Mapping() = default;
  // `size` may exceed the file's: the rest becomes usable as the file grows.
  Mapping(const Descriptor& file, std::size_t size, Access access,
          Prefault prefault = Prefault::no);
  Mapping(std::shared_ptr<std::byte> data, std::size_t size) noexcept
      : data_(std::move(data)), size_(size) {}

  std::byte* data() const noexcept { return data_.get(); }
  const std::shared_ptr<std::byte>& owner() const noexcept { return data_; }
  std::size_t size() const noexcept { return size_; }
  template <class Layout>
  Layout* last() const noexcept {
    return reinterpret_cast<Layout*>(data() + size_ - sizeof(Layout));
  }

 private:
  std::shared_ptr<std::byte> data_;
  std::size_t size_ = 0;
};

// Throws unless the kernel has all that Gannet needs.
void require_kernel();
// For an `mmap` that has just failed.
[[noreturn]] void throw_mapping_error();
// The most that a file may grow to: `ulimit -f`.
std::size_t file_size_limit() noexcept;

Descriptor create_file(const char* name, bool huge_pages = false);
std::size_t page_size_of(const Descriptor& file);
// Allocates the pages of a range, growing the file to cover it. Sets `errno` if it cannot.
bool allocate_range(const Descriptor& file, std::size_t offset, std::size_t size) noexcept;
// Fixes what peers may do. Mappings that exist already keep their access.
void seal(const Descriptor& file, Access peers);

// A sealed file of a fixed size, zeroed and mapped for writing.
struct SharedBlock {
  SharedBlock(const char* name, std::size_t size, Access peers, Prefault prefault = Prefault::no);

  Descriptor file;
  Mapping mapping;
};

// The size of a file from a peer, after checking that it can never be less.
std::size_t guaranteed_size(const Descriptor& file);
// Maps a peer's SharedBlock, whose last `size` bytes count. Up to a page may come before them. A
// peer in this process shares its own mapping.
Mapping map_peer_block(const Descriptor& file, std::size_t size, std::size_t alignment,
                       Access access, Prefault prefault = Prefault::no);
template <class Layout>
Mapping map_peer_block(const Descriptor& file, Access access, Prefault prefault = Prefault::no) {
  return map_peer_block(file, sizeof(Layout), alignof(Layout), access, prefault);
}

}  // namespace gannet::shm
