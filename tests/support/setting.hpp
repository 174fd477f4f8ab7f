// A number by which the environment makes a seeded test longer, or repeats one run.
#pragma once

#include <cstdint>
#include <cstdlib>
#include <string>

namespace gannet::testing {

inline std::uint64_t setting(const char* name, std::uint64_t otherwise) {
  const char* const text = std::getenv(name);
  return text != nullptr ? std::stoull(text) : otherwise;
}

}  // namespace gannet::testing
