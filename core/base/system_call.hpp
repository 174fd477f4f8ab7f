// System calls for a sample's way. The C library's wrappers cost two atomic operations as
// cancellation points, and a jump and a return that a processor mispredicts after the kernel.
#pragma once

#include <sys/syscall.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <type_traits>

namespace gannet::core {

// Returns the result, or minus the error's number.
template <class... Arguments>
[[gnu::always_inline]] inline long system_call(long number, Arguments... arguments) noexcept {
#if defined(__x86_64__)
  const auto word = []<class Argument>(Argument argument) {
    if constexpr (std::is_integral_v<Argument> || std::is_enum_v<Argument>) {
      return static_cast<long>(argument);
    } else {
      return reinterpret_cast<long>(argument);
    }
  };
  const std::array<long, 6> words{word(arguments)...};
  const auto [first, second, third, fourth, fifth, sixth] = words;
  register long r10 asm("r10") = fourth;
  register long r8 asm("r8") = fifth;
  register long r9 asm("r9") = sixth;
  asm volatile("syscall"
               : "+a"(number)
               : "D"(first), "S"(second), "d"(third), "r"(r10), "r"(r8), "r"(r9)
               : "rcx", "r11", "memory");
  return number;
#else
  const long result = syscall(number, arguments...);
  return result < 0 ? -errno : result;
#endif
}

}  // namespace gannet::core
