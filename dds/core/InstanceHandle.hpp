// Names an instance within its writer or reader, or an entity anywhere in the domain.
#pragma once

#include <compare>
#include <iosfwd>

#include "dds/core/types.hpp"

namespace dds::core {

class InstanceHandle {
 public:
  constexpr InstanceHandle() noexcept = default;
  constexpr InstanceHandle(null_type) noexcept {}
  constexpr explicit InstanceHandle(std::uint64_t value) noexcept : value_(value) {}

  static constexpr InstanceHandle nil() noexcept { return {}; }
  constexpr bool is_nil() const noexcept { return value_ == 0; }
  constexpr std::uint64_t value() const noexcept { return value_; }

  friend constexpr auto operator<=>(const InstanceHandle&, const InstanceHandle&) = default;

 private:
  std::uint64_t value_ = 0;
};

using InstanceHandleSeq = std::vector<InstanceHandle>;

std::ostream& operator<<(std::ostream& stream, const InstanceHandle& handle);

}  // namespace dds::core

template <>
struct std::hash<dds::core::InstanceHandle> {
  std::size_t operator()(const dds::core::InstanceHandle& handle) const noexcept {
    return handle.value();
  }
};
