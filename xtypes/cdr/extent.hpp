// How large a value can be in XCDR.
#pragma once

#include <map>

#include "xtypes/cdr/shape.hpp"

namespace gannet::xtypes::cdr {

// Offsets count from the origin of alignment. A later start never gives an earlier end, so the
// largest value at each step gives the largest whole.
class Extents {
 public:
  // No body reaches this offset, and every result saturates at it.
  static constexpr std::uint64_t unbounded = std::uint64_t{1} << 32;

  Extents(Format format, Form form) : format_(format), form_(form) {}

  // The furthest that a value which starts at `offset` can end.
  std::uint64_t after(const Shape& shape, std::uint64_t offset);
  // The same for a member with its header.
  std::uint64_t after(const Field& member, Extensibility owner, std::uint64_t offset);

 private:
  std::uint64_t aligned(std::uint64_t offset, std::uint64_t alignment) const;
  std::uint64_t measure(const Shape& shape, std::uint64_t offset);
  std::uint64_t after_elements(const Shape& collection, std::uint64_t offset);

  Format format_;
  Form form_;
  // By shape and offset modulo 8.
  std::map<std::pair<const Shape*, std::uint64_t>, std::uint64_t> sizes_;
};

}  // namespace gannet::xtypes::cdr
