#include "xtypes/idl/ros2_hash.hpp"

#include <sha2.h>

#include <algorithm>
#include <array>
#include <map>

namespace gannet::xtypes {
namespace {

// The FIELD_TYPE constants of type_description_interfaces. 0 for a kind that ROS 2 lacks.
unsigned ros2_field_id(const Type& type) {
  using enum TypeKind;
  static constexpr std::array kinds{structure, int8,   uint8,   int16,   uint16,  int32,
                                    uint32,    int64,  uint64,  float32, float64, float128,
                                    char8,     char16, boolean, byte,    string8, string16};
  const auto* const found = std::ranges::find(kinds, type.kind);
  if (found == kinds.end()) return 0;
  constexpr unsigned to_bounded_string = 4;
  return static_cast<unsigned>(found - kinds.begin()) + 1 +
         (type.bound != 0 ? to_bounded_string : 0);
}

// The hash is of this very text, spaces included. Names of IDL need no escapes.
std::optional<std::string> ros2_description(const Type& structure) {
  std::string fields;
  for (const Member* member : all_members(structure)) {
    const Type& whole = resolve(*member->type);
    const bool is_array = whole.kind == TypeKind::array;
    const bool is_sequence = whole.kind == TypeKind::sequence;
    const Type& element = is_array || is_sequence ? resolve(*whole.element.type) : whole;
    const unsigned id = ros2_field_id(element);
    if (id == 0 || member->optional || whole.dimensions.size() > 1) return std::nullopt;
    const std::uint32_t capacity = is_array ? whole.dimensions[0] : is_sequence ? whole.bound : 0;
    const unsigned collection = is_array ? 48 : !is_sequence ? 0 : capacity != 0 ? 96 : 144;
    fields.append(fields.empty() ? "" : ", ")
        .append(R"({"name": ")" + member->name)
        .append(R"(", "type": {"type_id": )" + std::to_string(id + collection))
        .append(R"(, "capacity": )" + std::to_string(capacity))
        .append(R"(, "string_capacity": )" + std::to_string(element.bound))
        .append(R"(, "nested_type_name": ")" + ros2_type_name(element.name))
        .append(R"("}})");
  }
  return R"({"type_name": ")" + ros2_type_name(structure.name) + R"(", "fields": [)" + fields +
         "]}";
}

}  // namespace

std::string ros2_type_name(std::string_view dds_name) {
  const std::string_view own = unqualified(dds_name);
  const std::string_view marked = scope_of(dds_name);
  const std::string_view kind = scope_of(marked);
  const std::string_view package = scope_of(kind);
  if (!own.ends_with('_') || unqualified(marked) != "dds_" || package.empty()) return {};
  return std::string(package)
      .append("/")
      .append(unqualified(kind))
      .append("/")
      .append(own.substr(0, own.size() - 1));
}

std::string ros2_type_hash(const Type& type) {
  const Type& top = resolve(type);
  if (top.kind != TypeKind::structure) return {};
  std::map<std::string, std::string> descriptions;
  for (const Type* part : reachable_types(top)) {
    if (part->kind != TypeKind::structure) continue;
    const std::string name = ros2_type_name(part->name);
    const std::optional<std::string> description = ros2_description(*part);
    if (name.empty() || !description) return {};
    descriptions[name] = *description;
  }
  std::string text = R"({"type_description": )" +
                     descriptions.extract(ros2_type_name(top.name)).mapped() +
                     R"(, "referenced_type_descriptions": [)";
  for (const auto& [name, description] : descriptions) {
    text.append(text.ends_with('[') ? "" : ", ").append(description);
  }
  text += "]}";
  std::array<char, SHA256_DIGEST_STRING_LENGTH> digits{};
  SHA256Data(reinterpret_cast<const std::uint8_t*>(text.data()), text.size(), digits.data());
  return std::string("RIHS01_") + digits.data();
}

}  // namespace gannet::xtypes
