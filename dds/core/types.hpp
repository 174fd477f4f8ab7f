// The small types and constants of the standard API.
#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <string>
#include <vector>

namespace dds::core {

using ByteSeq = std::vector<std::uint8_t>;
using StringSeq = std::vector<std::string>;

using std::array;
using std::optional;
using std::string;
using std::vector;
using std::wstring;

class null_type {};
inline constexpr null_type null{};

inline constexpr std::int32_t LENGTH_UNLIMITED = -1;

// Lets programs write `Kind::VALUE`, and use both `Kind` and `Kind::Type` as its type.
template <class Definition>
class safe_enum : public Definition {
 public:
  using Type = typename Definition::Type;

  constexpr safe_enum(Type value = {}) noexcept : value_(value) {}
  constexpr operator Type() const noexcept { return value_; }
  constexpr Type underlying() const noexcept { return value_; }

 private:
  Type value_;
};

}  // namespace dds::core
