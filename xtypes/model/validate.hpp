// The rules that a type must keep, whichever front end made it.
#pragma once

#include <span>

#include "xtypes/model/type.hpp"

namespace gannet::xtypes {

// Lets a front end add the place in its file. The pointers live as long as the types do.
class InvalidType : public TypeError {
 public:
  InvalidType(const std::string& text, const Type* at_type, const Member* at_member)
      : TypeError(text), type(at_type), member(at_member) {}

  const Type* type;      // the nearest named type
  const Member* member;  // null if the fault is not one member's
};

// Throws InvalidType, naming the type, the member and the rule, unless the type and all that it
// refers to are well formed and within the limits. Safe on any graph, so call it before anything
// else on a type from outside.
void validate(const Type& type);
void validate(std::span<const Type* const> types);

// Whether the value is of the type's kind and within its range, bound or literals.
bool is_value_of(const Value& value, const Type& type);

}  // namespace gannet::xtypes
