#pragma once

namespace gannet::xtypes {

// The reader's TYPE_CONSISTENCY_ENFORCEMENT policy, with its defaults.
struct TypeConsistency {
  bool allow_coercion = true;
  bool ignore_sequence_bounds = true;
  bool ignore_string_bounds = true;
  bool ignore_member_names = false;
  bool prevent_type_widening = false;
  bool force_type_validation = false;

  bool operator==(const TypeConsistency&) const = default;
};

}  // namespace gannet::xtypes
