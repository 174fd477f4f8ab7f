#pragma once

namespace gannet::xtypes {

// The reader's TYPE_CONSISTENCY_ENFORCEMENT policy, with its defaults.
struct TypeConsistency {
  bool allow_coercion = true;          // else the types must be equivalent, and not only assignable
  bool ignore_sequence_bounds = true;  // so the writer's bound may exceed the reader's
  bool ignore_string_bounds = true;    // likewise
  bool ignore_member_names = false;    // so members are paired by id alone
  bool prevent_type_widening = false;  // the reader may need no member that the writer lacks
  bool force_type_validation = false;  // no match by name where a type is unknown

  bool operator==(const TypeConsistency&) const = default;
};

}  // namespace gannet::xtypes
