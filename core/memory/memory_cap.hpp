// Keeps what peers can make grow from using up a process whose memory is capped.
#pragma once

#include <cstddef>

namespace gannet::core {

// Whether something that holds `held` bytes may take `more`. Under RLIMIT_DATA or RLIMIT_AS it must
// leave half as much as it holds, up to 32 MB. So the largest holder is refused first, while the
// small ones and the application still have room. It may make system calls.
bool may_grow(std::size_t held, std::size_t more) noexcept;

}  // namespace gannet::core
