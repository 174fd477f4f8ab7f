// Fixed dates for the certificates of tests.
#pragma once

#include "tools/keys/documents.hpp"

namespace gannet::testing {

using namespace security;
using namespace keys;
using namespace std::chrono_literals;

inline constexpr WallTime year_2030 = std::chrono::sys_days(2030y / 1 / 1);
inline constexpr WallTime year_2031 = std::chrono::sys_days(2031y / 1 / 1);
inline constexpr WallTime year_2032 = std::chrono::sys_days(2032y / 1 / 1);
inline constexpr WallTime year_2060 = std::chrono::sys_days(2060y / 1 / 1);

inline Request named(const std::string& name, WallTime not_after = year_2060) {
  return {.common_name = name, .validity = {year_2030, not_after}};
}

}  // namespace gannet::testing
