// An owned file descriptor, for the layers that do I/O. A forked child does not inherit it.
#pragma once

#include <cerrno>
#include <string>
#include <system_error>
#include <utility>

#include "core/base/fork.hpp"

namespace gannet {

// Both name the host's limit behind the cause, if there is one.
std::string describe_failure(const std::string& what, int cause);
[[noreturn]] void throw_system_error(const std::string& what, int cause = errno);

// Raises the process's soft limit on descriptors to the hard one. False if that changes nothing.
bool raise_descriptor_limit() noexcept;

class Descriptor {
 public:
  Descriptor() = default;
  // Raises the process's soft limit on descriptors when `number` comes near it.
  explicit Descriptor(int number) noexcept;
  // Takes the result of a system call, and throws if that failed.
  Descriptor(int result, const char* what) : Descriptor(result) {
    if (result < 0) throw_system_error(what);
  }
  Descriptor(Descriptor&& other) noexcept
      : number_(std::exchange(other.number_, -1)), origin_(other.origin_) {}
  Descriptor& operator=(Descriptor other) noexcept {
    std::swap(number_, other.number_);
    std::swap(origin_, other.origin_);
    return *this;
  }
  ~Descriptor();

  int get() const noexcept { return number_; }
  explicit operator bool() const noexcept { return number_ >= 0; }
  // The caller closes it.
  int release() noexcept;

  static void close_inherited() noexcept;

 private:
  int number_ = -1;
  core::Origin origin_;
};

}  // namespace gannet
