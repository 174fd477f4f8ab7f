#include "xtypes/dynamic/node_codec.hpp"

namespace gannet::xtypes {
namespace {

// Each function passes its whole value, and returns whether it could construct it (7.2.2.7).
// Malformed bytes are the stream's failure, which ends everything.
class NodeDecoder {
 public:
  NodeDecoder(const StreamReader& in, Content content)
      : in_(in),
        key_(content == Content::key),
        allowance_(decoded_size_allowance + decoded_size_per_byte * in.remaining()) {}

  DecodeResult run(const Shape& shape, Node& node) {
    const bool constructed = field(shape.self, node);
    if (in_.failure()) {
      const bool well_formed = in_.failure() == not_understood;
      return {well_formed ? DecodeResult::Status::discarded : DecodeResult::Status::malformed,
              in_.failure(), member_};
    }
    if (!constructed) return {DecodeResult::Status::discarded, cause_, member_};
    return {};
  }

 private:
  static constexpr const char* not_understood = "an unknown member must be understood";

  bool refuse(const char* cause) {
    cause_ = cause;
    member_ = {};
    return false;
  }

  bool afford(std::uint64_t size) {
    if (size > allowance_) in_.fail("the sample would take more memory than its size warrants");
    allowance_ -= std::min(size, allowance_);
    return !in_.failure();
  }

  void take_default(const Field& place, Node& node) {
    if (afford(place.present_by_default() ? place.shape->footprint : 0)) reset_field(place, node);
  }

  bool field(const Field& place, Node& node, bool inner_array = false) {
    if (!afford(sizeof(Node))) return false;
    // What a key does not cover stays as it is, so it has to be there.
    if (key_ && !node.present) reset_value(place, node);
    node.present = true;
    const bool constructed = value(place, node, inner_array);
    if (in_.failure() && !std::exchange(failure_seen_, true)) member_ = {};
    if (constructed && !in_.failure()) return true;
    if (member_.empty()) member_ = place.name;
    if (in_.failure() || place.try_construct != TryConstruct::use_default) return false;
    take_default(place, node);
    return true;
  }

  bool value(const Field& place, Node& node, bool inner_array) {
    const Shape& shape = *place.shape;
    if (shape.is_scalar()) return scalars(place, node, 1, false);
    if (shape.is_string()) return string(place, node);
    const bool aggregate = is_aggregate(shape.kind);
    std::optional<StreamReader::Outside> outside;
    if (!inner_array && !(aggregate && key_) && has_delimiter(shape, in_.format())) {
      outside = in_.enter_delimited();
    }
    if (aggregate && ++depth_ > max_nesting) in_.fail(nested_too_deeply);
    if (in_.failure()) return false;
    const bool constructed = !aggregate                       ? elements(place, node)
                             : shape.kind == TypeKind::union_ ? union_value(shape, node)
                                                              : structure(shape, node);
    if (aggregate) --depth_;
    if (outside) in_.leave(*outside);
    return constructed;
  }

  // `contained` says that an element with USE_DEFAULT is dealt with here.
  bool scalars(const Field& place, Node& node, std::size_t count, bool contained) {
    const Shape& shape = *place.shape;
    node.bytes.resize(count * shape.width);
    read_scalars(in_, shape, count, node.bytes.data());
    for (std::size_t i = 0; is_constrained(place) && i < node.bytes.size(); i += shape.width) {
      const char* cause = constraint_broken(place, load_number(shape.holder, &node.bytes[i]));
      if (!cause) continue;
      if (!contained || place.try_construct != TryConstruct::use_default) return refuse(cause);
      store_number(shape.holder, default_number(place), &node.bytes[i]);
    }
    return true;
  }

  bool string(const Field& place, Node& node) {
    const Shape& shape = *place.shape;
    WireText text = read_text(in_, shape);
    if (trim_text(text, shape) && place.try_construct != TryConstruct::trim) {
      return refuse("the string exceeds its bound");
    }
    if (text.width < 4) {
      node.bytes.resize(text.count * text.width);
      copy_numbers(node.bytes.data(), text.units, text.count, text.width, text.swapped);
    } else {
      node.bytes.clear();
      const auto append = [&](char32_t unit) {
        const auto narrow = static_cast<char16_t>(unit);
        node.bytes.append(reinterpret_cast<const char*>(&narrow), sizeof narrow);
      };
      for (std::size_t i = 0; i < text.count; ++i) {
        const char32_t point = text[i];
        if (point > 0x10ffff) in_.fail("a wide character is not Unicode");
        if (point > 0xffff) append(0xd800 + ((point - 0x10000) >> 10));
        append(point > 0xffff ? 0xdc00 + (point & 0x3ff) : point);
      }
    }
    return true;
  }

  bool elements(const Field& place, Node& node) {
    const Shape& shape = *place.shape;
    const std::size_t sent = read_length(in_, shape);
    std::size_t kept = sent;
    bool constructed = true;
    if (shape.exceeds_bound(sent)) {
      constructed =
          place.try_construct == TryConstruct::trim || refuse("the collection exceeds its bound");
      kept = constructed ? shape.type->bound : 0;
    }
    if (shape.is_packed()) {
      constructed = scalars(shape.element, node, kept, true) && constructed;
      skip_elements(in_, shape, sent - kept, depth_);
      return constructed;
    }
    const std::size_t held = std::exchange(node.count, 0);
    for (; node.count < kept && constructed; ++node.count) {
      Node& child = node.child(node.count);
      Node& element = shape.kind == TypeKind::map ? child.child(1) : child;
      if (key_ && node.count >= held) element.present = false;
      if (shape.kind == TypeKind::map) constructed = field(shape.key, child.children[0]);
      constructed =
          field(shape.element, element, is_inner_array(shape, *shape.element.shape)) && constructed;
    }
    skip_elements(in_, shape, sent - node.count, depth_);
    if (shape.kind == TypeKind::map && constructed) sort_entries(shape, node);
    return constructed;
  }

  // Of a type that is not mutable.
  bool member(const Shape& owner, const Field& place, Node& node) {
    if (!place.serialized || (!key_ && ends_before(in_, owner, place))) {
      take_default(place, node);
      return true;
    }
    std::optional<StreamReader::Outside> outside;
    const bool present = !place.optional || enter_optional(in_, outside);
    if (!present) node.present = false;
    const bool constructed = !present || field(place, node);
    if (outside) in_.leave(*outside);
    return constructed;
  }

  bool structure(const Shape& shape, Node& node) {
    if (!afford(shape.fields.size() * sizeof(Node))) return false;
    if (!shape.fields.empty()) node.child(shape.fields.size() - 1);
    if (is_mutable(shape) && !key_) return listed_members(shape, node);
    bool constructed = true;
    for (std::size_t n = 0; n < (key_ ? shape.key_order.size() : shape.fields.size()); ++n) {
      const std::size_t i = key_ ? shape.key_order[n] : n;
      constructed = member(shape, shape.fields[i], node.children[i]) && constructed;
    }
    return constructed;
  }

  bool listed_members(const Shape& shape, Node& node) {
    for (std::size_t i = 0; i < shape.fields.size(); ++i) node.children[i].present = false;
    bool constructed = true;
    std::size_t expected = 0;
    DefaultsOwed owed(shape);
    for (MemberHeader header; in_.next_member(header);) {
      const auto outside = in_.enter(header);
      if (const Field* place = shape.field_by_id(header.id, expected); place && place->serialized) {
        expected = shape.index_of(*place) + 1;
        owed.found(expected - 1);
        Node& child = node.children[expected - 1];
        // XCDR1 also has the form of an absent optional member that other types use.
        const bool absent = header.size == 0 && !place->shape->weightless && place->optional;
        constructed = (absent || field(*place, child)) && constructed;
      } else if (header.must_understand) {
        // No try-construct behaviour contains this (7.2.4.4.8).
        in_.fail(not_understood);
      }
      in_.leave(outside);
    }
    if (!afford(owed.total())) return false;
    for (const Field& place : shape.fields) {
      if (Node& child = node.children[shape.index_of(place)]; !child.present)
        reset_field(place, child);
    }
    return constructed;
  }

  bool union_value(const Shape& shape, Node& node) {
    const Field& discriminator = shape.fields[0];
    const bool listed = is_mutable(shape) && !key_;
    const Field* before = key_ ? selected_case(shape, node) : nullptr;
    node.child(1);
    node.children[0].present = true;
    MemberHeader header;
    if (listed && !in_.next_member(header)) in_.fail("a union has no discriminator");
    std::optional<StreamReader::Outside> outside;
    if (listed) outside = in_.enter(header);
    node.children[0].bytes.resize(discriminator.shape->width);
    const bool known = read_discriminator(in_, shape, node.children[0].bytes.data());
    if (outside) in_.leave(*outside);

    // Even a value that the type lacks tells what to pass.
    const Field* selected = selected_case(shape, node);
    bool constructed = true;
    if (listed) {
      // The label tells which case it is: the two types need not number their cases alike.
      const Field* wanted = selected;
      while (in_.next_member(header)) {
        outside = in_.enter(header);
        if (wanted) constructed = field(*std::exchange(wanted, nullptr), node.children[1]);
        in_.leave(*outside);
      }
      if (wanted) take_default(*wanted, node.children[1]);
    } else if (selected) {
      if (key_ && selected != before) take_default(*selected, node.children[1]);
      if (!key_ || !discriminator.key) constructed = member(shape, *selected, node.children[1]);
    }
    return known ? constructed : refuse("the discriminator is not a value of its type");
  }

  StreamReader in_;
  bool key_;
  std::uint64_t allowance_;
  unsigned depth_ = 0;
  const char* cause_ = "";
  std::string_view member_;
  bool failure_seen_ = false;
};

}  // namespace

DecodeResult decode_node(StreamReader in, const Shape& shape, Node& node, Content content) {
  return NodeDecoder(in, content).run(shape, node);
}

}  // namespace gannet::xtypes
