#include <algorithm>
#include <array>
#include <charconv>

#include "xtypes/dynamic/dynamic_data.hpp"
#include "xtypes/dynamic/scalar_text.hpp"
#include "xtypes/filter/program.hpp"

namespace gannet::xtypes {
namespace {

bool step_stays_in_key(const PathStep& step) {
  const Shape& owner = *step.owner;
  if (owner.kind == TypeKind::union_) return step.index == 0 || !owner.fields[0].key;
  return owner.kind != TypeKind::structure || std::ranges::count(owner.key_order, step.index) != 0;
}

bool reads_only_keys(const FilterCondition& condition) {
  const auto in_key = [](const MemberPath& path) {
    // Only below a key member does a type that marks no key count whole.
    return path.empty() || (path[0].field.key && std::ranges::all_of(path, step_stays_in_key));
  };
  return in_key(condition.left.path) && in_key(condition.right.path) &&
         std::ranges::all_of(condition.parts, reads_only_keys);
}

class FilterCompiler {
 public:
  explicit FilterCompiler(FilterProgram& program)
      : program_(program), root_(program.type.shape()), rest_(program.expression) {}

  void run() {
    if (rest_.size() > max_filter_length) {
      refuse(rest_.substr(max_filter_length), "the expression is longer than the limit of " +
                                                  std::to_string(max_filter_length) + " bytes");
    }
    if (program_.parameters.size() > max_filter_parameters) {
      refuse(rest_, "there are more parameters than the limit of 100");
    }
    const std::string_view start = here();
    const bool only_order = take_keyword("ORDER") && take_keyword("BY");
    rest_ = start;
    if (!start.empty() && !only_order) program_.condition = disjunction(0);
    if (const std::string_view order = here(); take_keyword("ORDER")) {
      if (program_.kind != Filter::Kind::query) refuse(order, "only a query can have ORDER BY");
      ordering();
    }
    if (!here().empty()) expected("AND, OR or the end");
    program_.names_only_keys = reads_only_keys(program_.condition);
  }

 private:
  using Operation = FilterCondition::Operation;

  // An operand as written. What a constant means depends on what it is compared with.
  struct Term {
    enum class Form : std::uint8_t { member, word, number, quoted, parameter };

    Form form = Form::word;
    std::string_view place;
    std::string text;
    MemberPath path;
    // Why a word is not a member, or which parameter this is.
    std::string remark;

    const Shape* shape() const { return path.empty() ? nullptr : path.back().field.shape; }
  };

  // `place` is the expression from the fault on.
  [[noreturn]] void refuse(std::string_view place, const std::string& cause) const {
    const std::string_view before(program_.expression.data(),
                                  program_.expression.size() - place.size());
    const auto starts_character = [](char byte) { return (byte & 0xc0) != 0x80; };
    throw FilterError(1 + std::ranges::count_if(before, starts_character), cause);
  }

  [[noreturn]] void expected(const std::string& what) {
    const std::string found(here().substr(0, rest_.find_first_of(blanks)));
    refuse(rest_,
           "expected " + what + ", found " + (found.empty() ? "the end" : "'" + found + "'"));
  }

  std::string_view here() {
    rest_.remove_prefix(std::min(rest_.find_first_not_of(blanks), rest_.size()));
    return rest_;
  }

  bool take(std::string_view symbol) {
    const bool found = here().starts_with(symbol);
    if (found) rest_.remove_prefix(symbol.size());
    return found;
  }

  static bool is_keyword(std::string_view word, std::string_view keyword) {
    return std::ranges::equal(word, keyword, {}, [](char letter) { return letter & ~0x20; });
  }

  bool take_keyword(std::string_view keyword) {
    std::string_view after = here();
    if (!is_keyword(take_word(after), keyword)) return false;
    rest_ = after;
    return true;
  }

  template <class Part>
  FilterCondition joined(Operation operation, std::string_view keyword, Part&& part) {
    FilterCondition whole{operation};
    do {
      whole.parts.push_back(part());
    } while (take_keyword(keyword));
    return whole.parts.size() == 1 ? std::move(whole.parts[0]) : std::move(whole);
  }

  FilterCondition disjunction(unsigned depth) {
    return joined(Operation::any, "OR",
                  [&] { return joined(Operation::all, "AND", [&] { return factor(depth); }); });
  }

  FilterCondition factor(unsigned depth) {
    if (depth > max_nesting) refuse(here(), "the expression nests deeper than 64 levels");
    if (take_keyword("NOT")) return {Operation::negation, {factor(depth + 1)}};
    if (!take("(")) return predicate();
    FilterCondition inner = disjunction(depth + 1);
    if (!take(")")) expected("')'");
    return inner;
  }

  FilterCondition predicate() {
    using enum FilterCondition::Operation;
    const Term left = term();
    if (take_keyword("IS")) {
      const Operation operation = take_keyword("NOT") ? unequal : equal;
      if (!take_keyword("NULL")) expected("NULL");
      return comparison(operation, left, {Term::Form::word, rest_, "null"});
    }
    const bool negated = take_keyword("NOT");
    if (take_keyword("LIKE")) return comparison(negated ? unlike : like, left, term());
    if (take_keyword("BETWEEN")) {
      FilterCondition range{negated ? any : all};
      range.parts.push_back(comparison(negated ? less : greater_or_equal, left, term()));
      if (!take_keyword("AND")) expected("AND");
      range.parts.push_back(comparison(negated ? greater : less_or_equal, left, term()));
      return range;
    }
    if (take_keyword("IN")) return among(left, negated);
    if (take_keyword("MATCH")) return patterns(left, negated);
    if (negated) expected("BETWEEN, IN, LIKE or MATCH");
    // A longer symbol comes before those that begin it.
    static constexpr auto symbols = std::to_array<std::pair<std::string_view, Operation>>({
        {"<>", unequal},
        {"!=", unequal},
        {"<=", less_or_equal},
        {">=", greater_or_equal},
        {"<", less},
        {">", greater},
        {"=", equal},
    });
    for (const auto& [symbol, operation] : symbols) {
      if (take(symbol)) return comparison(operation, left, term());
    }
    expected("a comparison");
  }

  FilterCondition among(const Term& left, bool negated) {
    FilterCondition whole{negated ? Operation::all : Operation::any};
    if (!take("(")) expected("'('");
    do {
      whole.parts.push_back(
          comparison(negated ? Operation::unequal : Operation::equal, left, term()));
    } while (take(","));
    if (!take(")")) expected("',' or ')'");
    return whole;
  }

  // Connext's: patterns as for file names, joined by commas.
  FilterCondition patterns(const Term& left, bool negated) {
    const Term list = term();
    if (!left.shape() || left.shape()->kind != TypeKind::string8)
      refuse(left.place, "MATCH needs a string member on its left");
    if (list.form != Term::Form::quoted && list.form != Term::Form::parameter)
      refuse(list.place, "MATCH needs a string or a parameter on its right");
    FilterCondition whole{negated ? Operation::all : Operation::any};
    for (std::size_t start = 0; start <= list.text.size();) {
      const std::size_t end = std::min(list.text.find(',', start), list.text.size());
      whole.parts.push_back(
          {negated ? Operation::mismatch : Operation::match,
           {},
           member_operand(left),
           {{}, FilterValue::Kind::text, 0, list.text.substr(start, end - start)}});
      start = end + 1;
    }
    return whole;
  }

  Term term() {
    Term result{.place = here()};
    const char first = rest_.empty() ? '\0' : rest_.front();
    if (first == '\'' || first == '`') {
      std::optional<std::string> text = take_quoted(rest_);
      if (!text) refuse(rest_, "the string is not closed");
      return {Term::Form::quoted, result.place, std::move(*text)};
    }
    if (take("%")) return parameter(result.place);
    if (std::string_view("+-.0123456789").find(first) != std::string_view::npos) return number();
    std::string_view after_word = rest_;
    do {
      result.text = take_word(after_word);
    } while (after_word.starts_with("::") && (after_word.remove_prefix(2), true));
    if (result.text.empty()) expected("a member or a value");
    const bool is_path = after_word.starts_with('.') || after_word.starts_with('[');
    try {
      if (!is_path && !root_.field_by_name(result.text) && result.text != "_d") {
        result.remark = type_name(*root_.type) + " has no member '" + result.text + "'";
        rest_ = after_word;
        return result;
      }
      result.path = parse_path(root_, rest_);
    } catch (const DataError& error) {
      refuse(rest_, error.what());
    }
    const auto in_string = [](const PathStep& step) { return step.owner->is_string(); };
    if (std::ranges::any_of(result.path, in_string)) {
      refuse(result.place, "a string takes no subscript");
    }
    result.form = Term::Form::member;
    return result;
  }

  Term number() {
    const std::string_view place = rest_;
    const auto in_exponent = [&] {
      return !rest_.empty() && (rest_[0] == '+' || rest_[0] == '-') &&
             (rest_.data()[-1] | 0x20) == 'e';
    };
    do {
      rest_.remove_prefix(1);
      take_word(rest_);
    } while (rest_.starts_with('.') || in_exponent());
    std::string text(place.substr(0, place.size() - rest_.size()));
    // Other vendors mark a 64-bit integer with a suffix.
    while (text.ends_with('L') || text.ends_with('l')) text.pop_back();
    if (!parse_number(text)) refuse(place, "'" + text + "' is not a number");
    return {Term::Form::number, place, std::move(text)};
  }

  Term parameter(std::string_view place) {
    std::size_t index = 0;
    const auto [end, error] = std::from_chars(rest_.data(), rest_.data() + rest_.size(), index);
    if (error != std::errc()) refuse(place, "a parameter is % and a number from 0 to 99");
    rest_.remove_prefix(end - rest_.data());
    const std::string name = "parameter %" + std::to_string(index);
    if (index >= program_.parameters.size()) {
      refuse(place, name + " is missing: " + std::to_string(program_.parameters.size()) + " given");
    }
    // Applications commonly put a string between quotes. Nothing inside them is special.
    const std::string& text = program_.parameters[index];
    const bool quoted =
        text.size() >= 2 && (text[0] == '\'' || text[0] == '`') && text.back() == '\'';
    return {Term::Form::parameter,
            place,
            quoted ? text.substr(1, text.size() - 2) : text,
            {},
            name + ": "};
  }

  FilterOperand member_operand(const Term& term) const {
    FilterOperand operand{term.path};
    const Field& field = term.path.back().field;
    if (field.shape->is_string()) {
      operand.kind = FilterValue::Kind::text;
      if (field.default_value) operand.text = std::get<std::string>(*field.default_value);
    } else if (field.shape->is_scalar()) {
      operand.kind = FilterValue::Kind::number;
      // A flag's default is in that of its bitmask.
      const bool is_flag = field.bit_count != 0 && term.path.size() > 1;
      operand.number = default_number(is_flag ? term.path.end()[-2].field : field);
      if (is_flag) operand.number = extract_bits(field, static_cast<std::uint64_t>(operand.number));
    }
    return operand;
  }

  static bool is_null(const Term& term, const Shape* against) {
    const bool bare = term.form == Term::Form::word ||
                      (term.form == Term::Form::parameter && against && !against->is_string());
    return bare && is_keyword(term.text, "NULL");
  }

  // Reads a constant as a value of the member that it is compared with, if there is one.
  FilterOperand operand(const Term& term, const Shape* against) const {
    using enum Term::Form;
    if (term.form == member) return member_operand(term);
    if (is_null(term, against)) return {};
    const auto as_number = [](long double value) {
      return FilterOperand{{}, FilterValue::Kind::number, value};
    };
    const bool truth = is_keyword(term.text, "TRUE");
    if (term.form == word && (!against || against->type->literals.empty())) {
      if (!truth && !is_keyword(term.text, "FALSE")) refuse(term.place, term.remark);
      return as_number(truth ? 1 : 0);
    }
    const bool numeric = against && against->is_scalar();
    if (term.form == number || (term.form == parameter && !against && parse_number(term.text))) {
      return as_number(*parse_number(term.text, numeric ? against->holder : TypeKind::float128));
    }
    const bool takes_text =
        numeric && (!against->type->literals.empty() || against->kind == TypeKind::char8 ||
                    against->kind == TypeKind::char16);
    if (!numeric || (term.form == quoted && !takes_text)) {
      return {{}, FilterValue::Kind::text, 0, term.text};
    }
    try {
      return as_number(parse_scalar(*against, term.text));
    } catch (const DataError& error) {
      refuse(term.place, (term.form == parameter ? term.remark : "") + error.what());
    }
  }

  void require_single_value(const Term& term) const {
    if (term.shape() && !term.shape()->is_scalar() && !term.shape()->is_string()) {
      refuse(term.place, type_name(*term.shape()->type) + " is not a single value");
    }
  }

  FilterCondition comparison(Operation operation, const Term& left, const Term& right) const {
    FilterCondition result{
        operation, {}, operand(left, right.shape()), operand(right, left.shape())};
    const bool is_like = operation == Operation::like || operation == Operation::unlike;
    if (!is_like && (is_null(left, right.shape()) || is_null(right, left.shape()))) return result;
    require_single_value(left);
    require_single_value(right);
    const auto is_text = [](const FilterOperand& operand) {
      return operand.kind == FilterValue::Kind::text;
    };
    if (is_like && !(is_text(result.left) && is_text(result.right))) {
      refuse(is_text(result.left) ? right.place : left.place, "LIKE compares strings");
    }
    if (is_text(result.left) != is_text(result.right)) {
      refuse(right.place, "a string cannot be compared with a number");
    }
    return result;
  }

  void ordering() {
    if (!take_keyword("BY")) expected("BY");
    do {
      const Term member = term();
      if (!member.shape()) {
        refuse(member.place, member.form == Term::Form::word ? member.remark : "expected a member");
      }
      require_single_value(member);
      program_.order.push_back(
          {member_operand(member), !take_keyword("ASC") && take_keyword("DESC")});
    } while (take(","));
  }

  static constexpr std::string_view blanks = " \t\r\n";

  FilterProgram& program_;
  const Shape& root_;
  std::string_view rest_;
};

}  // namespace

void compile_filter(FilterProgram& program) { FilterCompiler(program).run(); }

}  // namespace gannet::xtypes
