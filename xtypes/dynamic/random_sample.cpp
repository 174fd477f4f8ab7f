#include "xtypes/dynamic/random_sample.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "xtypes/dynamic/node.hpp"

namespace gannet::xtypes {
namespace {

class RandomFiller {
 public:
  RandomFiller(std::uint64_t seed, std::size_t max_length)
      : state_(seed), max_length_(max_length) {}

  void fill(const Field& field, Node& node, unsigned depth) {
    const Shape& shape = *field.shape;
    // Recursive types have to end somewhere, and those that branch widely well before that depth.
    if (is_aggregate(shape.kind)) ++aggregates_;
    const bool crowded = aggregates_ > growing_aggregates;
    const bool stop = depth > growing_depth || crowded;
    const bool cut =
        depth > 2 * growing_depth || (crowded && (depth > growing_depth || field.endless));
    node.present = !(field.optional && (stop || below(3) == 0)) && !cut;
    if (!node.present) return reset_field(field, node);
    if (shape.is_scalar()) return append_scalar(field, node);
    if (shape.is_string()) return fill_string(shape, node);
    if (shape.kind == TypeKind::union_) return fill_union(shape, node, depth, stop);
    if (shape.kind == TypeKind::structure) {
      for (const Field& member : shape.fields) {
        Node& child = node.child(shape.index_of(member));
        member.serialized ? fill(member, child, depth + 1) : reset_field(member, child);
      }
      return;
    }
    const std::size_t count = shape.kind == TypeKind::array ? shape.array_length
                              : stop                        ? 0
                                                            : length(shape);
    for (std::size_t i = 0; i < count; ++i) {
      if (shape.is_packed()) {
        append_scalar(shape.element, node);
        continue;
      }
      Node& child = node.child(node.count++);
      if (shape.kind == TypeKind::map) fill(shape.key, child.child(0), 0);
      fill(shape.element, shape.kind == TypeKind::map ? child.child(1) : child, depth + 1);
    }
    if (shape.kind == TypeKind::map) sort_entries(shape, node);
  }

 private:
  static constexpr unsigned growing_depth = 7;
  static constexpr std::size_t growing_aggregates = 2000;

  // SplitMix64. The standard's distributions differ between libraries.
  std::uint64_t next() {
    std::uint64_t mixed = state_ += 0x9e3779b97f4a7c15;
    mixed = (mixed ^ mixed >> 30) * 0xbf58476d1ce4e5b9;
    mixed = (mixed ^ mixed >> 27) * 0x94d049bb133111eb;
    return mixed ^ mixed >> 31;
  }
  std::size_t below(std::size_t limit) { return next() % limit; }

  std::size_t length(const Shape& shape) {
    const std::size_t drawn = below(max_length_ + 1);
    return shape.exceeds_bound(drawn) ? shape.type->bound : drawn;
  }

  void append_scalar(const Field& field, Node& node) {
    const Shape& shape = *field.shape;
    node.bytes.append(shape.width, '\0');
    char* bytes = &node.bytes[node.bytes.size() - shape.width];
    std::uint64_t bits = next();
    if (shape.kind == TypeKind::boolean) {
      bits %= 2;
    } else if (shape.kind == TypeKind::char8 || shape.kind == TypeKind::char16) {
      bits = ' ' + bits % 95;
    } else if (shape.kind == TypeKind::enumeration) {
      bits = static_cast<std::uint64_t>(
          shape.type->literals[below(shape.type->literals.size())].value);
    } else if (shape.kind == TypeKind::bitset) {
      bits &= shape.named_bits;
    } else if (shape.kind == TypeKind::bitmask) {
      std::uint64_t named = 0;
      for (const Field& flag : shape.fields) named |= std::uint64_t{1} << flag.position;
      bits &= named;
    }
    if (is_floating_point(shape.holder)) {
      const auto scaled = static_cast<double>(static_cast<std::int64_t>(bits) >> 11);
      store_number(shape.holder, std::ldexp(scaled, -static_cast<int>(below(64))), bytes);
    } else {
      store_integer(shape, static_cast<std::int64_t>(bits), bytes);
    }
    if (!constraint_broken(field, load_number(shape.holder, bytes))) return;
    const double share = std::ldexp(static_cast<double>(next() >> 32), -32);
    long double number = field.min ? *field.min : *field.max;
    if (field.min && field.max) number += (*field.max - *field.min) * share;
    number = is_floating_point(shape.holder) ? static_cast<double>(number) : std::round(number);
    store_number(shape.holder, number, bytes);
  }

  void fill_string(const Shape& shape, Node& node) {
    for (std::size_t count = length(shape); count != 0; --count) {
      append_scalar(shape.element, node);
      if (shape.kind == TypeKind::string8 || below(4) != 0) continue;
      const auto cyrillic = static_cast<std::int64_t>(0x410 + below(64));
      store_integer(*shape.element.shape, cyrillic, &node.bytes[node.bytes.size() - 2]);
    }
  }

  void fill_union(const Shape& shape, Node& node, unsigned depth, bool stop) {
    node.child(1);
    append_scalar(shape.fields[0], node.children[0]);
    const Field* chosen = &shape.fields[1 + below(shape.fields.size() - 1)];
    const auto ends = [](const Field& field) {
      return !field.endless && !is_aggregate(field.shape->kind);
    };
    if (const auto ending = std::find_if(shape.fields.begin() + 1, shape.fields.end(), ends);
        stop && ending != shape.fields.end()) {
      chosen = &*ending;
    }
    // Now and then the discriminator stays as drawn, and may select nothing.
    if (stop || below(8) != 0) {
      const std::vector<std::int64_t>& labels = chosen->member->labels;
      const std::int64_t label =
          labels.empty() ? shape.label_of(*chosen) : labels[below(labels.size())];
      store_integer(*shape.fields[0].shape, label, node.children[0].bytes.data());
    }
    if (const Field* selected = selected_case(shape, node)) {
      fill(*selected, node.children[1], depth + 1);
    }
  }

  std::uint64_t state_;
  std::size_t max_length_;
  std::size_t aggregates_ = 0;
};

}  // namespace

DynamicData random_sample(const DynamicType& type, std::uint64_t seed, std::size_t max_length) {
  DynamicData data;
  RandomFiller(seed, max_length).fill(type.shape().self, data.begin_filling(), 0);
  data.end_filling(type);
  return data;
}

}  // namespace gannet::xtypes
