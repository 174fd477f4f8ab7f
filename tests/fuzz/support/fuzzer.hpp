// What every fuzzer shares. Each runs in a network namespace of its own, and can open no file for
// reading but the tests' IDL, whatever its input includes.
#pragma once

#include <algorithm>
#include <cstdint>
#include <cstring>
#include <initializer_list>
#include <source_location>
#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace gannet::fuzz {

using Seeds = std::vector<std::string>;

// Each fuzzer defines this. `--seeds=FOLDER` writes them there, and starts from them.
Seeds make_seeds();

// Anything else is a finding.
void require(bool holds, std::string_view detail = {},
             std::source_location place = std::source_location::current());
// Reads every byte, so that AddressSanitizer checks a range that was only pointed to.
void touch(std::span<const std::byte> bytes);
// How often the code under test has tried to read a file.
std::size_t files_opened();

// Takes an input apart from its front. Beyond the end all is zero.
class Input {
 public:
  Input(const std::uint8_t* data, std::size_t size) : rest_(std::as_bytes(std::span(data, size))) {}

  bool empty() const { return rest_.empty(); }
  template <class Value = std::uint8_t>
  Value take() {
    Value value{};
    std::ranges::copy(bytes(sizeof value), reinterpret_cast<std::byte*>(&value));
    return value;
  }
  template <class Range>
  const auto& pick(const Range& choices) {
    return choices[take() % std::size(choices)];
  }
  // A copy of the exact size, so that AddressSanitizer sees any read beyond it.
  std::vector<std::byte> part() {
    const auto found = bytes(take<std::uint16_t>());
    return {found.begin(), found.end()};
  }
  std::span<const std::byte> rest() { return bytes(rest_.size()); }
  std::string_view text() {
    const auto found = rest();
    return {reinterpret_cast<const char*>(found.data()), found.size()};
  }

 private:
  std::span<const std::byte> bytes(std::size_t count) {
    const auto found = rest_.first(std::min(count, rest_.size()));
    rest_ = rest_.subspan(found.size());
    return found;
  }

  std::span<const std::byte> rest_;
};

// These write what Input's `rest`, `take` and `part` read.
inline std::string raw(std::span<const std::byte> bytes) {
  return {reinterpret_cast<const char*>(bytes.data()), bytes.size()};
}
template <class Value>
std::string value(const Value& given) {
  return raw(std::as_bytes(std::span(&given, 1)));
}
template <class... Numbers>
std::string choices(Numbers... numbers) {
  return {static_cast<char>(numbers)...};
}
inline std::string part(std::span<const std::byte> bytes) {
  return value(static_cast<std::uint16_t>(bytes.size())) + raw(bytes);
}

// The answers that a FuzzedDataProvider is to give, which it takes from the end.
inline std::string script(std::initializer_list<std::string> steps) {
  std::string answers;
  for (const std::string& step : steps) answers += step;
  std::ranges::reverse(answers);
  return answers;
}

}  // namespace gannet::fuzz
