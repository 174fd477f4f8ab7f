// The small types and constants of the standard API.
#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "dds/core/Exception.hpp"
#include "dds/core/conformance.hpp"

namespace dds::core {

using ByteSeq = std::vector<std::uint8_t>;
using StringSeq = std::vector<std::string>;

using std::array;
using std::string;
using std::vector;
using std::wstring;

template <class T>
class optional : public std::optional<T> {
 public:
  using std::optional<T>::optional;
  optional() = default;
  optional(const std::optional<T>& other) : std::optional<T>(other) {}

  bool is_set() const noexcept { return this->has_value(); }
  const T& get() const {
    if (!this->has_value()) throw PreconditionNotMetError("the optional is not set");
    return **this;
  }
  T& get() { return const_cast<T&>(std::as_const(*this).get()); }
};

// Those of std::optional cannot tell whether the other is an optional or a value.
template <class T>
bool operator==(const optional<T>& one, const optional<T>& other) {
  return static_cast<const std::optional<T>&>(one) == static_cast<const std::optional<T>&>(other);
}

class null_type {};
inline constexpr null_type null{};

inline constexpr std::int32_t LENGTH_UNLIMITED = -1;

// Lets programs write `Kind::VALUE`, and use both `Kind` and `Kind::Type` as its type.
template <class Definition>
class safe_enum : public Definition {
 public:
  using Type = typename Definition::Type;
  using inner_enum = Type;

  constexpr safe_enum(Type value = {}) noexcept : value_(value) {}
  constexpr operator Type() const noexcept { return value_; }
  constexpr Type underlying() const noexcept { return value_; }

 private:
  Type value_;
};

}  // namespace dds::core
