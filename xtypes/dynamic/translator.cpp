#include "xtypes/dynamic/translator.hpp"

#include <algorithm>
#include <tuple>

#include "xtypes/dynamic/dynamic_support.hpp"
#include "xtypes/dynamic/node_codec.hpp"

namespace gannet::xtypes {
namespace {

bool is_wide(const Type& type) {
  return type.kind == TypeKind::char16 || type.kind == TypeKind::string16;
}

// The one difference in values that generated code does not read by itself.
bool has_legacy_text(const Type& root, Dialect dialect, Representation representation) {
  return rules_of(dialect).legacy_wide_strings && representation == Representation::xcdr1 &&
         !is_ros2_type(root) && std::ranges::any_of(reachable_types(root), [](const Type* part) {
           return is_wide(*part);
         });
}

// What decides the bytes of each part.
// XCDR1 does not tell final from appendable, and no representation does for an enum.
auto layout_of(const Type& type, Representation representation) {
  std::vector<std::tuple<Extensibility, std::ptrdiff_t, std::size_t>> layout;
  for (const Type* part : reachable_types(type)) {
    const bool plain =
        !is_aggregate(part->kind) || (part->extensibility == Extensibility::appendable &&
                                      representation == Representation::xcdr1);
    if (is_primitive(part->kind)) continue;
    layout.emplace_back(plain ? Extensibility::final : part->extensibility,
                        std::ranges::count_if(part->members, &Member::optional),
                        primitive_size(holder_kind(*part)));
  }
  return layout;
}

bool has_other_layout(const Type& one, const Type& other, Representation representation) {
  return &one != &other && layout_of(one, representation) != layout_of(other, representation);
}

void resize_scalars(const Shape& from, const Shape& to, std::string& bytes) {
  if (from.width == to.width) return;
  const std::size_t count = bytes.size() / from.width;
  bytes.resize(std::max(bytes.size(), count * to.width));
  for (std::size_t step = 0; step < count; ++step) {
    const std::size_t index = to.width > from.width ? count - 1 - step : step;
    store_integer(to, load_integer(from, &bytes[index * from.width]), &bytes[index * to.width]);
  }
  bytes.resize(count * to.width);
}

// For a peer that has no optional members, or enums of another size.
void convert_node(const Field& source, const Field& target, Node& node) {
  const Shape& from = *source.shape;
  const Shape& to = *target.shape;
  if (!node.present) return reset_field(target, node);
  if (from.is_scalar()) return resize_scalars(from, to, node.bytes);
  if (from.is_packed()) return resize_scalars(*from.element.shape, *to.element.shape, node.bytes);
  if (from.kind == TypeKind::structure) {
    for (std::size_t index = 0; index < from.fields.size(); ++index)
      convert_node(from.fields[index], to.fields[index], node.children[index]);
  } else if (from.kind == TypeKind::union_) {
    if (const Field* const selected = selected_case(from, node))
      convert_node(*selected, to.fields[from.index_of(*selected)], node.children[1]);
    convert_node(from.fields[0], to.fields[0], node.children[0]);
  } else {
    for (Node& child : std::span(node.children).first(node.count)) {
      if (from.kind == TypeKind::map) convert_node(from.key, to.key, child.children[0]);
      convert_node(from.element, to.element,
                   from.kind == TypeKind::map ? child.children[1] : child);
    }
  }
}

}  // namespace

bool has_native_long_double(const Type& type, Dialect dialect) {
  return rules_of(dialect).native_long_double &&
         std::ranges::any_of(reachable_types(type),
                             [](const Type* part) { return part->kind == TypeKind::float128; });
}

bool differs_in(const Type& type, Dialect dialect, Representation representation) {
  const DialectRules& rules = rules_of(dialect);
  const bool xcdr1 = representation == Representation::xcdr1;
  const bool own_text = !(xcdr1 && is_ros2_type(type));
  return has_legacy_text(type, dialect, representation) || has_native_long_double(type, dialect) ||
         std::ranges::any_of(reachable_types(type), [&](const Type* part) {
           const bool has_headers =
               is_aggregate(part->kind) && (part->extensibility == Extensibility::mutable_ ||
                                            std::ranges::any_of(part->members, &Member::optional));
           const bool is_collection =
               part->element.type != nullptr &&
               (part->kind == TypeKind::map || !is_primitive(resolve(*part->element.type).kind));
           return (own_text && rules.wide_strings_count_units && is_wide(*part)) ||
                  (xcdr1 ? rules.keeps_member_origin && has_headers
                         : rules.bare_scalar_collections && is_collection);
         });
}

std::unique_ptr<Translator> Translator::to_peer(const Encoding& own, const Encoding& peer) {
  if (own.type == nullptr || own.representation == Representation::xml) return nullptr;
  const bool differs = own.representation != peer.representation ||
                       has_other_layout(*own.type, *peer.type, own.representation) ||
                       differs_in(*own.type, peer.dialect, own.representation);
  return differs ? std::make_unique<Translator>(own, peer) : nullptr;
}

std::unique_ptr<Translator> Translator::from_peer(const Encoding& peer, const Encoding& own) {
  if (own.type == nullptr || peer.representation == Representation::xml) return nullptr;
  const bool differs = has_other_layout(*own.type, *peer.type, peer.representation) ||
                       has_legacy_text(*own.type, peer.dialect, peer.representation) ||
                       has_native_long_double(*own.type, peer.dialect);
  return differs ? std::make_unique<Translator>(peer, own) : nullptr;
}

Translator::Translator(const Encoding& from, const Encoding& to)
    : from_(from),
      to_(to),
      from_type_(from.type),
      to_type_(to.type),
      from_keys_(make_dynamic_support(from_type_)),
      to_keys_(make_dynamic_support(to_type_)) {}

std::optional<Payload> Translator::translate(std::span<const std::byte> body,
                                             Encapsulation encapsulation, bool key_only) {
  const Payload payload{body, encapsulation, from_.dialect};
  if (key_only) {
    if (!from_keys_->key_of_key_payload(payload, key_)) return std::nullopt;
    const Encapsulation result =
        to_keys_->key_payload_for(to_.dialect, key_, to_.representation, body_);
    return Payload{body_, result, to_.dialect};
  }
  const Shape& from = from_type_.shape();
  const Shape& to = to_type_.shape();
  StreamFormat format = format_for(from, StreamFormat::of(payload));
  format.long_doubles = &long_doubles_;
  if (!fits_encapsulation(from, encapsulation) || !decode_node({body, format}, from, node_))
    return std::nullopt;
  if (from_.type != to_.type) convert_node(from.self, to.self, node_);
  StreamWriter out(body_, format_for(to, {to_.representation == Representation::xcdr2,
                                          std::endian::native, to_.dialect}));
  if (encode_node(out, to, node_)) return std::nullopt;
  return Payload{body_, encapsulation_of(to, to_.representation, std::endian::native), to_.dialect};
}

}  // namespace gannet::xtypes
