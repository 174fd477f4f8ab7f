#include <array>
#include <limits>

#include "xtypes/dynamic/node_codec.hpp"

namespace gannet::xtypes {
namespace {

class NodeEncoder {
 public:
  NodeEncoder(StreamWriter& out, Content content) : out_(out), key_(content == Content::key) {}

  EncodeFailure failure;

  void value(const Field& field, const Node& node, bool inner_array = false) {
    const Shape& shape = *field.shape;
    if (failure) return;
    if (!node.present) return fail(field, "a recursive external member has no value");
    if (shape.is_scalar()) return scalars(field, node.bytes);
    if (shape.kind == TypeKind::string8) return out_.string(node.bytes);
    if (shape.kind == TypeKind::string16) return wide_string(shape, node);
    const bool aggregate = is_aggregate(shape.kind);
    const auto content = [&] { aggregate ? members(field, node) : elements(shape, node); };
    const bool bare = inner_array || (aggregate && key_) || !has_delimiter(shape, out_.format());
    bare ? content() : out_.delimited(content);
    if (failure && failure.member.empty()) failure.member = field.name;
  }

 private:
  void fail(const Field& field, const char* cause) {
    if (!failure) failure = {cause, field.name};
  }

  void scalars(const Field& field, const std::string& bytes) {
    const Shape& shape = *field.shape;
    // Only a default can be out of range: zero, where a @range leaves it out.
    for (std::size_t i = 0; (field.min || field.max) && !key_ && i < bytes.size();
         i += shape.width) {
      if (const char* cause = constraint_broken(field, load_number(shape.holder, &bytes[i]))) {
        return fail(field, cause);
      }
    }
    if (shape.kind == TypeKind::float128 && out_.format().rules().native_long_double) {
      for (std::size_t i = 0; i < bytes.size(); i += shape.width)
        native_long_double(load_number(shape.holder, &bytes[i]));
      return;
    }
    if (wire_width(shape, out_.format()) == shape.width) {
      return out_.numbers(bytes.data(), bytes.size() / shape.width, shape.width);
    }
    for (std::size_t i = 0; i < bytes.size(); i += shape.width) {
      out_.put(static_cast<std::uint32_t>(load_integer(shape, &bytes[i])));
    }
  }

  void native_long_double(long double number) {
    constexpr std::size_t significant =
        std::numeric_limits<long double>::digits == 64 ? 10 : sizeof number;
    std::array<std::byte, sizeof(Binary128)> bytes{};
    std::memcpy(bytes.data(), &number, significant);
    out_.numbers(bytes.data(), 1, bytes.size());
  }

  void wide_string(const Shape& shape, const Node& node) {
    const StreamFormat& format = out_.format();
    const std::size_t length = node.bytes.size() / (format.wide_strings_count_bytes() ? 1 : 2);
    out_.put(static_cast<std::uint32_t>(length + (format.terminates_wide_strings() ? 1 : 0)));
    scalars(shape.element, node.bytes);
    if (format.terminates_wide_strings()) out_.put<std::uint32_t>(0);
  }

  void elements(const Shape& shape, const Node& node) {
    if (shape.kind != TypeKind::array) out_.put(static_cast<std::uint32_t>(length_of(shape, node)));
    if (shape.is_packed()) return scalars(shape.element, node.bytes);
    for (const Node& child : std::span(node.children).first(node.count)) {
      if (shape.kind == TypeKind::map) {
        value(shape.key, child.children[0]);
        value(shape.element, child.children[1]);
      } else {
        value(shape.element, child, is_inner_array(shape, *shape.element.shape));
      }
    }
  }

  void members(const Field& field, const Node& node) {
    const Shape& shape = *field.shape;
    if (++depth_ > max_nesting) return fail(field, nested_too_deeply);
    const bool listed = is_mutable(shape) && !key_;
    if (shape.kind == TypeKind::union_) {
      member(shape.fields[0], node.children[0], listed);
      const Field* selected = selected_case(shape, node);
      if (selected && !(key_ && shape.fields[0].key)) member(*selected, node.children[1], listed);
    } else if (key_) {
      for (const std::size_t i : shape.key_order) member(shape.fields[i], node.children[i], false);
    } else {
      for (const Field& each : shape.fields) {
        if (each.serialized) member(each, node.children[shape.index_of(each)], listed);
      }
    }
    if (listed && !out_.format().version2) {
      out_.align(4);
      out_.put(parameter_id::list_end);
      out_.put<std::uint16_t>(0);
    }
    --depth_;
  }

  void member(const Field& field, const Node& node, bool listed) {
    const bool absent = field.optional && !node.present;
    if (listed && absent) return;
    if (!out_.format().version2 && (listed || field.optional))
      return parameter(field, node, absent);
    if (!listed) {
      if (field.optional) out_.put(node.present);
      if (!absent) value(field, node);
      return;
    }
    const std::uint32_t code = length_code(*field.shape);
    out_.put<std::uint32_t>((field.must_understand ? 1U << 31 : 0) | code << 28 | field.id);
    code == 4 ? out_.delimited([&] { value(field, node); }) : value(field, node);
  }

  // Several codes would do for most members (7.4.3.4.2). These are the ones Cyclone DDS picks.
  std::uint32_t length_code(const Shape& shape) const {
    if (shape.is_scalar()) {
      return static_cast<std::uint32_t>(std::countr_zero(wire_width(shape, out_.format())));
    }
    if (shape.is_string()) {
      return shape.kind == TypeKind::string8 || out_.format().wide_strings_count_bytes() ? 5 : 4;
    }
    if (is_aggregate(shape.kind)) return 4;
    if (has_delimiter(shape, out_.format())) return 5;
    if (shape.kind != TypeKind::sequence) return 4;
    const std::size_t width = wire_width(*shape.element.shape, out_.format());
    return width == 1 ? 5 : width == 4 ? 6 : width == 8 ? 7 : 4;
  }

  void parameter(const Field& field, const Node& node, bool absent) {
    out_.put<std::uint32_t>(0);
    const std::size_t start = out_.size();
    const std::size_t outer_origin = std::exchange(out_.origin, start);
    if (!absent) value(field, node);
    const std::size_t size = out_.size() - start;
    if (field.id <= parameter_id::last_short && size <= UINT16_MAX) {
      const std::uint32_t flag = field.must_understand ? parameter_id::must_understand : 0;
      out_.patch(start - 4, static_cast<std::uint16_t>(flag | field.id));
      out_.patch(start - 2, static_cast<std::uint16_t>(size));
    } else {
      // Fast DDS misreads flags in an extended id, so a key does without.
      const bool flagged = field.member->must_understand;
      out_.insert(start, 8);
      out_.origin += 8;
      out_.patch<std::uint16_t>(start - 4, parameter_id::must_understand | parameter_id::extended);
      out_.patch<std::uint16_t>(start - 2, 8);
      out_.patch<std::uint32_t>(start, (flagged ? 1U << 30 : 0) | field.id);
      out_.patch(start + 4, static_cast<std::uint32_t>(size));
    }
    if (!out_.format().rules().keeps_member_origin) out_.origin = outer_origin;
  }

  StreamWriter& out_;
  bool key_;
  unsigned depth_ = 0;
};

}  // namespace

EncodeFailure encode_node(StreamWriter& out, const Shape& shape, const Node& node,
                          Content content) {
  NodeEncoder encoder(out, content);
  encoder.value(shape.self, node);
  return encoder.failure;
}

}  // namespace gannet::xtypes
