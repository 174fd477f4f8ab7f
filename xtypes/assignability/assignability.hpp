// Whether a reader's type can be read from a writer's (XTypes 7.2.4 and 7.6.2.4).
#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "xtypes/assignability/consistency.hpp"
#include "xtypes/model/type.hpp"
#include "xtypes/support/payload.hpp"

namespace gannet::xtypes {

// Why one type cannot be read from another.
struct TypeMismatch {
  // The path from the topic's type, as `pose.position.x`. Empty if the type itself is at fault.
  std::string member;
  // The rule that is broken, with what each side has.
  std::string rule;

  // `member 'pose.position.x': ...`
  std::string message() const;
};

// Nothing if `reader` is assignable from `writer`. `representation` is the writer's: XCDR1 does not
// delimit appendable types, so it lets less change inside another type.
std::optional<TypeMismatch> check_assignable(const Type& reader, const Type& writer,
                                             const TypeConsistency& policy = {},
                                             Representation representation = Representation::xcdr2);

// An endpoint's registered type name, and its type unless that is unknown.
struct EndpointType {
  std::string_view name;       // as it is announced
  const Type* type = nullptr;  // null if it is unknown
};

// Both steps of 7.6.2.4.2: by type where both are known, and otherwise by name.
std::optional<TypeMismatch> check_consistent(const EndpointType& reader, const EndpointType& writer,
                                             const TypeConsistency& policy = {},
                                             Representation representation = Representation::xcdr2);

}  // namespace gannet::xtypes
