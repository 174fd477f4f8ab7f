#include "shm/memory/pool_mapping.hpp"

#include <sys/mman.h>

namespace gannet::shm {
namespace {

Mapping map_undumped(const Descriptor& file, std::size_t size, Access access) {
  Mapping mapping(file, size, access);
  madvise(mapping.data(), size, MADV_DONTDUMP);
  return mapping;
}

}  // namespace

PoolMapping::PoolMapping(const Descriptor& file, std::size_t capacity, Access access)
    : whole_(map_undumped(file, capacity, access)), addresses_{whole_.data(), whole_.data()} {
  if (capacity < Mapping::vast || page_size_of(file) > front_size) return;
  front_ = map_undumped(file, front_size, access);
  addresses_.front = front_.data();
}

}  // namespace gannet::shm
