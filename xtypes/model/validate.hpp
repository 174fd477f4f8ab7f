// The rules that a type must keep, whichever front end made it.
#pragma once

#include "xtypes/model/type.hpp"

namespace gannet::xtypes {

// Throws TypeError, naming the type, the member and the rule, unless the type and all that it
// refers to are well formed and within the limits. Safe on any graph, so call it before anything
// else on a type from outside.
void validate(const Type& type);

}  // namespace gannet::xtypes
