// What generated `operator<<` is made of. It keeps <ostream> out of generated code.
#pragma once

#include <iosfwd>
#include <map>
#include <string>
#include <string_view>
#include <utility>

#include "xtypes/support/external.hpp"

namespace gannet::xtypes {

// Prints `Name{a: 1, b: "text", c: [1, 2]}`. Numbers do not depend on the stream's settings.
class Printer {
 public:
  explicit Printer(std::ostream& out) : out_(out) {}

  // Begins a structure or union.
  Printer& open(std::string_view name) { return raw(name).raw("{"); }
  // Prints its next member.
  template <class T>
  Printer& member(std::string_view name, const T& value) {
    separate(first_).raw(name).raw(": ").print(value);
    return *this;
  }
  // Ends it.
  std::ostream& close() { return raw("}").out_; }

  // A literal's name, or the number of a value that has none.
  std::ostream& literal(std::string_view name) { return raw(name).out_; }
  std::ostream& literal(long long number) { return print_number(number), out_; }

 private:
  Printer& raw(std::string_view text);
  Printer& separate(bool& first) { return std::exchange(first, false) ? *this : raw(", "); }

  void print_number(long long number);
  void print_number(unsigned long long number);
  void print(bool value) { raw(value ? "true" : "false"); }
  void print(char value) { quote({&value, 1}, '\''); }
  void print(wchar_t value);
  void print(float value);
  void print(double value);
  void print(long double value);
  void print(const std::string& text) { quote(text, '"'); }
  void print(const std::wstring& text);
  void quote(std::string_view text, char mark);

  // The default of a recursive type may have no end.
  template <class T>
  void print(const External<T>& value) {
    value.allocated() || !std::is_class_v<T> ? print(*value) : void(raw("default"));
  }
  template <class K, class T>
  void print(const std::map<K, T>& entries) {
    bool first = true;
    raw("{");
    for (const auto& entry : entries) {
      separate(first).print(entry.first);
      raw(": ").print(entry.second);
    }
    raw("}");
  }
  template <class T>
  void print(const T& value) {
    if constexpr (std::is_integral_v<T>) {
      print_number(
          static_cast<std::conditional_t<std::is_signed_v<T>, long long, unsigned long long>>(
              value));
    } else if constexpr (requires { typename T::const_iterator; }) {
      bool first = true;
      raw("[");
      for (const typename T::value_type& element : value) separate(first).print(element);
      raw("]");
    } else if constexpr (requires { *value; }) {
      value ? print(*value) : void(raw("null"));
    } else {
      operator<<(out_, value);
    }
  }

  std::ostream& out_;
  bool first_ = true;
};

}  // namespace gannet::xtypes
