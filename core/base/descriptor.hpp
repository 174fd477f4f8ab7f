// An owned file descriptor, for the layers that do I/O.
#pragma once

#include <cerrno>
#include <string>
#include <system_error>
#include <utility>

namespace gannet {

[[noreturn]] void throw_system_error(const std::string& what, int cause = errno);

class Descriptor {
 public:
  Descriptor() = default;
  // Raises the process's soft limit on descriptors when `number` comes near it.
  explicit Descriptor(int number) noexcept;
  // Takes the result of a system call, and throws if that failed.
  Descriptor(int result, const char* what) : Descriptor(result) {
    if (result < 0) throw_system_error(what);
  }
  Descriptor(Descriptor&& other) noexcept : number_(std::exchange(other.number_, -1)) {}
  Descriptor& operator=(Descriptor other) noexcept {
    std::swap(number_, other.number_);
    return *this;
  }
  ~Descriptor();

  int get() const noexcept { return number_; }
  explicit operator bool() const noexcept { return number_ >= 0; }

 private:
  int number_ = -1;
};

}  // namespace gannet
