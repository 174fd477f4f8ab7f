// Linux descriptors, for the client's transports and the agent's.
#pragma once

#include <unistd.h>

#include <cstdint>
#include <utility>

namespace gannet::xrce {

class Descriptor {
 public:
  explicit Descriptor(int number = -1) noexcept : number_(number) {}
  Descriptor(Descriptor&& other) noexcept : number_(std::exchange(other.number_, -1)) {}
  Descriptor& operator=(Descriptor&& other) noexcept {
    std::swap(number_, other.number_);
    return *this;
  }
  ~Descriptor() {
    if (number_ >= 0) ::close(number_);
  }

  explicit operator bool() const noexcept { return number_ >= 0; }
  int get() const noexcept { return number_; }

 private:
  int number_;
};

// Opens a terminal without blocking, raw, 8N1, at any rate that its driver allows. Returns an
// errno.
int open_serial(const char* path, std::uint32_t baud, Descriptor& descriptor) noexcept;

}  // namespace gannet::xrce
