#include "core/base/descriptor.hpp"

#include <sys/resource.h>
#include <unistd.h>

#include <cerrno>
#include <system_error>

namespace gannet {

Descriptor::Descriptor(int number) noexcept : number_(number) {
  // Each pool and each peer takes a descriptor, and the usual soft limit is only 1,024.
  rlimit limit{};
  if (number < 512 || getrlimit(RLIMIT_NOFILE, &limit) != 0) return;
  if (limit.rlim_cur<limit.rlim_max&& static_cast<rlim_t>(number)> limit.rlim_cur / 4 * 3) {
    limit.rlim_cur = limit.rlim_max;
    setrlimit(RLIMIT_NOFILE, &limit);
  }
}

Descriptor::~Descriptor() {
  if (number_ >= 0) close(number_);
}

void throw_system_error(const std::string& what, int cause) {
  throw std::system_error(cause, std::generic_category(), what);
}

}  // namespace gannet
