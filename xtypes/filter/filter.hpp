// Content filters and queries: the SQL subset of DDS with the extensions of XTypes 7.6.6.
#pragma once

#include <span>

#include "xtypes/dynamic/dynamic_type.hpp"
#include "xtypes/support/payload.hpp"

namespace gannet::xtypes {

// The longest expression.
inline constexpr std::size_t max_filter_length = 16384;
// The most parameters of one.
inline constexpr std::size_t max_filter_parameters = 100;

// `what()` reads `column 7: cause`.
class FilterError : public std::runtime_error {
 public:
  FilterError(std::size_t column, const std::string& cause);
  // Counts characters of the expression from 1.
  std::size_t column() const noexcept { return column_; }

 private:
  std::size_t column_;
};

struct FilterProgram;

// Immutable, cheap to copy, and safe to share among threads.
class Filter {
 public:
  // Only a query may end in ORDER BY.
  enum class Kind : std::uint8_t { filter, query };

  // An empty expression matches everything. Each parameter is read as one value of the type that it
  // is compared with, and never as SQL. Throws FilterError.
  Filter(DynamicType type, std::string expression, std::vector<std::string> parameters = {},
         Kind kind = Kind::filter);
  // The same expression with other values. Throws FilterError.
  Filter with_parameters(std::vector<std::string> parameters) const;

  // As it was given.
  const std::string& expression() const noexcept;
  // As they were given.
  const std::vector<std::string>& parameters() const noexcept;

  // The payload may be of any type that the filter's is assignable from. One that is malformed
  // where the filter looks does not match. Neither this nor `compare` allocates for XCDR.
  bool matches(const Payload& payload) const noexcept;

  // Whether every member that decides a match is part of the key. ORDER BY does not count.
  bool names_only_keys() const noexcept;

  // Whether the expression has ORDER BY.
  bool ordered() const noexcept;
  // Negative if `left` sorts before `right`, positive if after, else 0: a strict weak order.
  int compare(const Payload& left, const Payload& right) const noexcept;

 private:
  std::shared_ptr<const FilterProgram> program_;
};

}  // namespace gannet::xtypes
