// A compiled filter: what the parser makes and the evaluator runs.
#pragma once

#include "xtypes/dynamic/member_path.hpp"
#include "xtypes/dynamic/wire_layout.hpp"
#include "xtypes/filter/filter.hpp"

namespace gannet::xtypes {

// A value during evaluation. Its text lies in the payload or in the program.
struct FilterValue {
  // In the order of ORDER BY.
  enum class Kind : std::uint8_t { malformed, null, number, text };

  Kind kind = Kind::null;
  long double number = 0;
  WireText text;
};

// A constant if it has no path. With one, the constant is the member's default.
struct FilterOperand {
  MemberPath path;
  FilterValue::Kind kind = FilterValue::Kind::null;
  long double number = 0;
  std::string text;  // UTF-8

  FilterValue constant() const noexcept {
    return {kind, number, {reinterpret_cast<const std::byte*>(text.data()), text.size()}};
  }
};

struct FilterCondition {
  enum class Operation : std::uint8_t {
    all,
    any,
    negation,
    equal,
    unequal,
    less,
    less_or_equal,
    greater,
    greater_or_equal,
    like,
    unlike,
    match,
    mismatch,
  };

  Operation operation = Operation::all;
  std::vector<FilterCondition> parts;
  FilterOperand left;
  FilterOperand right;
};

struct FilterOrder {
  FilterOperand member;
  bool descending = false;
};

struct FilterProgram {
  DynamicType type;
  std::string expression;
  std::vector<std::string> parameters;
  Filter::Kind kind = Filter::Kind::filter;

  FilterCondition condition;
  std::vector<FilterOrder> order;
  bool names_only_keys = true;
};

// Fills in the condition and the order. Throws FilterError.
void compile_filter(FilterProgram& program);

// The operand's value in a payload, as decoding the payload would give it.
FilterValue read_operand(StreamReader in, const FilterOperand& operand) noexcept;

// By code point, whatever the two encodings.
int compare_text(const WireText& left, const WireText& right) noexcept;
// `%` stands for any characters and `_` for one.
bool text_is_like(const WireText& text, const WireText& pattern) noexcept;

}  // namespace gannet::xtypes
