// What another vendor's compiler makes of the IDL that a type came from.
#pragma once

#include <memory>

#include "xtypes/model/type.hpp"
#include "xtypes/support/dialect.hpp"

namespace gannet::xtypes {

bool has_assumed_extensibility(const Type& type);

// Whether that vendor would refuse this type's description, although it has the same IDL.
bool is_disputed(const Type& type, Dialect dialect);

// The same members, with what the peer makes of their annotations; `type` itself
// if nothing differs. `announced` is the peer's own description, if there is one. With
// `all_assumed`, any appendable part may be one that its IDL left unannotated.
std::shared_ptr<const Type> type_at_peer(const std::shared_ptr<const Type>& type, Dialect dialect,
                                         const Type* announced, bool all_assumed = false);

}  // namespace gannet::xtypes
