#include "xtypes/dynamic/member_path.hpp"

#include <algorithm>
#include <charconv>

#include "xtypes/dynamic/dynamic_data.hpp"
#include "xtypes/dynamic/scalar_text.hpp"

namespace gannet::xtypes {
namespace {

PathStep named_step(const Shape& owner, std::string_view name) {
  if (owner.kind == TypeKind::map) {
    PathStep step{&owner, owner.element};
    assign_parsed(owner.key, step.key, name);
    return step;
  }
  const Field* field = owner.field_by_name(name);
  // Peers call the discriminator `_d`, after its accessor.
  if (!field && owner.kind == TypeKind::union_ && name == "_d") field = owner.fields.data();
  if (!field) {
    throw DataError(type_name(*owner.type) + " has no member '" + std::string(name) + "'");
  }
  return {&owner, *field, owner.index_of(*field)};
}

bool take_prefix(std::string_view& text, char expected) {
  const bool found = text.starts_with(expected);
  if (found) text.remove_prefix(1);
  return found;
}

// What stands between a pair of brackets.
std::string take_subscript(std::string_view& text) {
  const auto skip_blanks = [&] {
    while (take_prefix(text, ' ')) {
    }
  };
  if (!take_prefix(text, '[')) throw DataError("each dimension of an array needs an index");
  skip_blanks();
  std::optional<std::string> subscript;
  if (text.starts_with('\'')) {
    subscript = take_quoted(text);
  } else {
    subscript = take_prefix(text, '-') ? "-" : "";
    subscript->append(take_word(text));
  }
  skip_blanks();
  if (!subscript || !take_prefix(text, ']')) throw DataError("a subscript is not closed");
  return *subscript;
}

std::optional<std::uint64_t> index_in(const std::string& subscript) {
  std::uint64_t index = 0;
  const char* last = subscript.data() + subscript.size();
  const auto [end, error] = std::from_chars(subscript.data(), last, index);
  return error == std::errc() && end == last ? std::optional(index) : std::nullopt;
}

std::uint64_t take_index(std::string_view& text) {
  const std::string subscript = take_subscript(text);
  if (const auto index = index_in(subscript)) return *index;
  throw DataError("'" + subscript + "' is not an index");
}

[[noreturn]] void refuse_index(const Shape& owner, std::uint64_t index) {
  throw DataError("the index " + std::to_string(index) + " is outside " + type_name(*owner.type));
}

PathStep take_bracket_step(const Shape& owner, std::string_view& text) {
  if (owner.kind == TypeKind::array) {
    std::uint64_t flat = 0;
    for (const std::uint32_t dimension : owner.type->dimensions) {
      const std::uint64_t index = take_index(text);
      if (index >= dimension) refuse_index(owner, index);
      flat = flat * dimension + index;
    }
    return numbered_step(owner, flat);
  }
  if (owner.kind == TypeKind::sequence || owner.is_string()) {
    return numbered_step(owner, take_index(text));
  }
  if (owner.kind != TypeKind::map && owner.kind != TypeKind::bitmask) {
    throw DataError(type_name(*owner.type) + " takes no subscript");
  }
  const std::string subscript = take_subscript(text);
  const auto position = owner.kind == TypeKind::bitmask ? index_in(subscript) : std::nullopt;
  return position ? numbered_step(owner, *position) : named_step(owner, subscript);
}

}  // namespace

PathStep numbered_step(const Shape& owner, std::uint64_t number) {
  if (owner.kind == TypeKind::bitmask) {
    if (number >= owner.type->bit_bound) refuse_index(owner, number);
    PathStep step{&owner, owner.element};
    step.field.position = static_cast<std::uint8_t>(number);
    return step;
  }
  if (owner.is_list() || owner.is_string()) {
    const bool outside = owner.kind == TypeKind::array
                             ? number >= owner.array_length
                             : number >= UINT32_MAX || owner.exceeds_bound(number + 1);
    if (outside) refuse_index(owner, number);
    return {&owner, owner.element, number};
  }
  const Field* field =
      number <= max_member_id ? owner.field_by_id(static_cast<std::uint32_t>(number)) : nullptr;
  if (!field) {
    throw DataError(type_name(*owner.type) + " has no member with the id " +
                    std::to_string(number));
  }
  return {&owner, *field, owner.index_of(*field)};
}

MemberPath parse_path(const Shape& root, std::string_view& text) {
  MemberPath path;
  for (const Shape* owner = &root;; owner = path.back().field.shape) {
    std::string_view rest = text;
    if (text.starts_with('[')) {
      path.push_back(take_bracket_step(*owner, rest));
    } else if (path.empty() ? !text.empty() : take_prefix(text, '.')) {
      rest = text;
      // A type from a minimal TypeObject has names such as `#1a2b3c4d`.
      take_prefix(rest, '#');
      if (take_word(rest).empty()) throw DataError("a member's name is missing");
      path.push_back(named_step(*owner, text.substr(0, text.size() - rest.size())));
    } else {
      return path;
    }
    text = rest;
  }
}

std::optional<std::string> take_quoted(std::string_view& text) {
  std::string content;
  for (std::size_t i = 1; i < text.size(); ++i) {
    const bool quote = text[i] == '\'';
    if (quote) ++i;
    if (quote && !text.substr(i).starts_with('\'')) {
      text.remove_prefix(i);
      return content;
    }
    content += text[i];
  }
  return std::nullopt;
}

std::string_view take_word(std::string_view& text) noexcept {
  const auto end = std::ranges::find_if_not(text, [](char letter) {
    const char lower = static_cast<char>(letter | 0x20);
    return letter == '_' || (letter >= '0' && letter <= '9') || (lower >= 'a' && lower <= 'z');
  });
  const std::string_view word(text.begin(), end);
  text.remove_prefix(word.size());
  return word;
}

}  // namespace gannet::xtypes
