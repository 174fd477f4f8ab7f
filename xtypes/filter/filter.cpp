#include "xtypes/filter/filter.hpp"

#include <fnmatch.h>

#include <cmath>
#include <memory_resource>

#include "xtypes/dynamic/dynamic_codec.hpp"
#include "xtypes/filter/program.hpp"

namespace gannet::xtypes {
namespace {

// A payload as an XCDR stream. XML is converted first, which allocates.
class FilterInput {
 public:
  FilterInput(const DynamicType& type, Payload payload) noexcept : in_({}, {}) {
    const Shape& root = type.shape();
    if (payload.encapsulation == Encapsulation::xml) {
      converted_ = transcode(type, payload, Representation::xcdr2);
      if (converted_) payload = converted_->payload();
    }
    in_ = {payload.body, format_for(root, StreamFormat::of(payload))};
    if (!fits_encapsulation(root, payload.encapsulation)) in_.fail("a foreign encapsulation");
  }

  FilterValue read(const FilterOperand& operand) noexcept {
    const FilterValue value = read_operand(in_, operand);
    if (value.kind == FilterValue::Kind::malformed) malformed = true;
    return value;
  }

  bool malformed = false;

 private:
  std::optional<SerializedSample> converted_;
  StreamReader in_;
};

bool matches_pattern(const WireText& text, const std::string& pattern) noexcept try {
  std::array<std::byte, 1024> room;  // only a longer string allocates
  std::pmr::monotonic_buffer_resource memory(room.data(), room.size());
  const std::pmr::string terminated(reinterpret_cast<const char*>(text.units), text.count, &memory);
  return fnmatch(pattern.c_str(), terminated.c_str(), FNM_PATHNAME) == 0;
} catch (const std::bad_alloc&) {
  return true;  // rather one sample too many
}

bool comparison_holds(const FilterCondition& condition, FilterInput& input) noexcept {
  using enum FilterCondition::Operation;
  const FilterValue left = input.read(condition.left);
  const FilterValue right = input.read(condition.right);
  const auto operation = condition.operation;
  if (input.malformed) return false;
  if (left.kind == FilterValue::Kind::null || right.kind == FilterValue::Kind::null) {
    // Only the word null tells an absent member from a present one (XTypes 7.6.6.2).
    const auto is_null = [](const FilterOperand& operand) {
      return operand.path.empty() && operand.kind == FilterValue::Kind::null;
    };
    return (is_null(condition.left) || is_null(condition.right)) &&
           operation == (left.kind == right.kind ? equal : unequal);
  }
  if (operation == like || operation == unlike) {
    return text_is_like(left.text, right.text) == (operation == like);
  }
  if (operation == match || operation == mismatch) {
    return matches_pattern(left.text, condition.right.text) == (operation == match);
  }
  const std::partial_ordering order = left.kind == FilterValue::Kind::text
                                          ? compare_text(left.text, right.text) <=> 0
                                          : left.number <=> right.number;
  switch (operation) {
    case equal:
      return std::is_eq(order);
    case less:
      return std::is_lt(order);
    case less_or_equal:
      return std::is_lteq(order);
    case greater:
      return std::is_gt(order);
    case greater_or_equal:
      return std::is_gteq(order);
    default:
      return std::is_neq(order);
  }
}

bool condition_holds(const FilterCondition& condition, FilterInput& input) noexcept {
  const auto part_holds = [&](const FilterCondition& part) { return condition_holds(part, input); };
  switch (condition.operation) {
    case FilterCondition::Operation::all:
      return std::ranges::all_of(condition.parts, part_holds);
    case FilterCondition::Operation::any:
      return std::ranges::any_of(condition.parts, part_holds);
    case FilterCondition::Operation::negation:
      return !part_holds(condition.parts[0]);
    default:
      return comparison_holds(condition, input);
  }
}

// A total order: no value comes first, and NaN last.
int sort_order(const FilterValue& left, const FilterValue& right) noexcept {
  const auto sign = [](auto one, auto other) {
    return (one > other ? 1 : 0) - (one < other ? 1 : 0);
  };
  if (left.kind != right.kind) return sign(left.kind, right.kind);
  if (left.kind == FilterValue::Kind::text) return sign(compare_text(left.text, right.text), 0);
  const int by_nan = sign(std::isnan(left.number), std::isnan(right.number));
  return by_nan != 0 ? by_nan : sign(left.number, right.number);
}

}  // namespace

FilterError::FilterError(std::size_t column, const std::string& cause)
    : std::runtime_error("column " + std::to_string(column) + ": " + cause), column_(column) {}

Filter::Filter(DynamicType type, std::string expression, std::vector<std::string> parameters,
               Kind kind) {
  auto program = std::make_shared<FilterProgram>(
      FilterProgram{std::move(type), std::move(expression), std::move(parameters), kind});
  compile_filter(*program);
  program_ = std::move(program);
}

Filter Filter::with_parameters(std::vector<std::string> parameters) const {
  return {program_->type, program_->expression, std::move(parameters), program_->kind};
}

const std::string& Filter::expression() const noexcept { return program_->expression; }

const std::vector<std::string>& Filter::parameters() const noexcept { return program_->parameters; }

bool Filter::matches(const Payload& payload) const noexcept {
  FilterInput input(program_->type, payload);
  return condition_holds(program_->condition, input) && !input.malformed;
}

bool Filter::names_only_keys() const noexcept { return program_->names_only_keys; }

bool Filter::ordered() const noexcept { return !program_->order.empty(); }

int Filter::compare(const Payload& left, const Payload& right) const noexcept {
  FilterInput one(program_->type, left);
  FilterInput other(program_->type, right);
  for (const auto& [member, descending] : program_->order) {
    const int order = sort_order(one.read(member), other.read(member));
    if (order != 0) return descending ? -order : order;
  }
  return 0;
}

}  // namespace gannet::xtypes
