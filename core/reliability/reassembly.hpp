// Puts a change's fragments straight into its final chunk, in whatever order they come.
#pragma once

#include <array>
#include <cstdint>
#include <vector>

#include "core/wire/data.hpp"

namespace gannet::core {

// It is recycled, and keeps its bitmap's capacity.
class Reassembly {
 public:
  static std::size_t fragments_in(const Data& fragment) noexcept {
    return (fragment.header.size + encapsulation_size - 1) / fragment.fragment_size + 1;
  }

  // For the change that `fragment` belongs to. False if memory ran out.
  bool start(const Data& fragment) noexcept;
  // Whether it agrees with the first in both sizes.
  bool matches(const Data& fragment) const noexcept {
    return fragment.fragment_size == fragment_size_ && fragment.header.size == body_size_;
  }
  // False if it brought nothing new.
  bool add(const Data& fragment, std::byte* body) noexcept;

  std::uint32_t fragments() const noexcept { return fragments_; }
  bool complete() const noexcept { return first_missing_ == fragments_; }
  // The first missing fragment from `fragment` on, counted from 0, or `fragments()`.
  std::uint32_t next_missing(std::uint32_t fragment) const noexcept;
  const std::byte* encapsulation() const noexcept { return encapsulation_.data(); }

 private:
  std::uint32_t body_size_ = 0;
  std::uint32_t fragment_size_ = 0;
  std::uint32_t fragments_ = 0;
  std::uint32_t first_missing_ = 0;
  std::array<std::byte, encapsulation_size> encapsulation_{};
  std::vector<std::uint64_t> received_;
};

}  // namespace gannet::core
