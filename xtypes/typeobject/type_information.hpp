// What an endpoint announces about its type (XTypes 7.6.2.2.1).
#pragma once

#include "xtypes/typeobject/type_object.hpp"

namespace gannet::xtypes {

// The most dependencies that an announcement lists, sent or kept. The others are found as the
// TypeObjects that mention them arrive.
inline constexpr std::size_t max_announced_dependencies = 12;

struct TypeInformation {
  std::optional<TypeId> minimal;
  std::optional<TypeId> complete;
  // Some of the types that those refer to, of either equivalence.
  std::vector<TypeId> dependencies;

  bool operator==(const TypeInformation&) const = default;
};

// The value of PID_TYPE_INFORMATION, for a little-endian parameter list.
std::vector<std::byte> serialize_type_information(const TypeObjects& minimal,
                                                  const TypeObjects& complete);
// Nothing if the value is malformed or identifies no type: the caller then matches by name.
std::optional<TypeInformation> parse_type_information(std::span<const std::byte> value,
                                                      bool little_endian = true);

}  // namespace gannet::xtypes
