// Where vendors read XTypes differently. The rules are the only place that knows which does what.
#pragma once

#include <array>
#include <cstdint>

namespace gannet::xtypes {

// Whose reading wrote the bytes, or is to get them. `gannet keep` stores these numbers.
enum class Dialect : std::uint8_t {
  standard,
  cyclone,
  fast_dds_2,
  fast_dds_3,
  cyclone_0_10,
  connext
};

// All are false for the standard.
struct DialectRules {
  // Wide characters.
  bool long_wide_characters = false;      // four bytes each, and a string counts them
  bool wide_strings_count_units = false;  // and not bytes
  bool legacy_wide_strings = false;       // XCDR1: four bytes each, and a terminator that counts
  // Other values.
  bool native_long_double = false;  // as the processor has it, which is taken to be like this one
  bool bare_scalar_collections = false;  // XCDR2: a DHEADER only if the elements are composite
  bool keeps_member_origin = false;  // XCDR1: alignment goes on from the start of the last member
  bool bare_keys = false;            // a key-only payload has the members by id, with no headers
  // Types.
  bool final_by_default = false;     // if the IDL names no extensibility
  bool ignores_annotations = false;  // all is final, and no member optional
  bool long_enums =
      false;  // four bytes whatever the @bit_bound, unless it describes them otherwise
  bool lacks_tiny_integers =
      false;  // int8 is char and uint8 octet; a description with them stalls it
  bool disputes_union_ids = false;  // its versions number the cases from 0 or from 1
  // Matching.
  bool reads_xcdr1_by_default = false;  // and not XCDR2
  bool own_key_hashes = false;          // which are all that its disposes carry
  bool matches_by_name = false;         // it passes over other vendors' type information
};

// In the order of `Dialect`.
inline constexpr std::array<DialectRules, 6> dialect_rules{{
    {},
    {.final_by_default = true, .disputes_union_ids = true},
    {.long_wide_characters = true,
     .wide_strings_count_units = true,
     .native_long_double = true,
     .ignores_annotations = true,
     .long_enums = true,
     .reads_xcdr1_by_default = true,
     .own_key_hashes = true,
     .matches_by_name = true},
    {.wide_strings_count_units = true,
     .native_long_double = true,
     .bare_scalar_collections = true,
     .keeps_member_origin = true,
     .long_enums = true,
     .reads_xcdr1_by_default = true,
     .own_key_hashes = true,
     .matches_by_name = true},
    {.bare_keys = true, .final_by_default = true, .lacks_tiny_integers = true},
    {.legacy_wide_strings = true, .reads_xcdr1_by_default = true},
}};

// The standard's for an unknown dialect.
constexpr const DialectRules& rules_of(Dialect dialect) noexcept {
  const auto index = static_cast<std::size_t>(dialect);
  return dialect_rules[index < dialect_rules.size() ? index : 0];
}

}  // namespace gannet::xtypes
