// An owned file descriptor.
#pragma once

#include <utility>

namespace gannet::shm {

class Descriptor {
 public:
  Descriptor() = default;
  // Raises the process's soft limit on descriptors when `number` comes near it.
  explicit Descriptor(int number) noexcept;
  Descriptor(Descriptor&& other) noexcept : number_(std::exchange(other.number_, -1)) {}
  Descriptor& operator=(Descriptor other) noexcept {
    std::swap(number_, other.number_);
    return *this;
  }
  ~Descriptor();

  // Owns the result of a call that makes a descriptor, or throws its error.
  static Descriptor checked(int number, const char* action);

  int get() const noexcept { return number_; }
  explicit operator bool() const noexcept { return number_ >= 0; }

 private:
  int number_ = -1;
};

// Throws std::system_error for `errno`.
[[noreturn]] void throw_errno(const char* action);

}  // namespace gannet::shm
