// What generated unions are made of.
#pragma once

#include <stdexcept>
#include <type_traits>
#include <utility>
#include <variant>

namespace gannet::xtypes {

// Returns whether the union had another case before.
template <std::size_t Index, class Variant, class T>
bool assign_case(Variant& cases, T&& value) {
  using Case = std::remove_cvref_t<T>;
  const bool changes = cases.index() != Index;
  if (!changes) {
    *std::get_if<Index>(&cases) = std::forward<T>(value);
  } else if constexpr (sizeof(Case) > 4096) {
    cases.template emplace<Index>(std::forward<T>(value));
  } else {
    // Through a copy, since the value may lie inside the case that it replaces.
    cases.template emplace<Index>(Case(std::forward<T>(value)));
  }
  return changes;
}

// Throws std::invalid_argument unless that holds.
inline void require_case(bool selected) {
  if (!selected) throw std::invalid_argument("the discriminator selects another case of the union");
}

}  // namespace gannet::xtypes
