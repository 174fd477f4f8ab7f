#include "xtypes/representation/text_tree.hpp"

#include <algorithm>
#include <cmath>
#include <span>

#include "xtypes/dynamic/scalar_text.hpp"

namespace gannet::xtypes {
namespace {

using TreeKind = TextTree::Kind;
using Dimensions = std::span<const std::uint32_t>;

bool is_number(TypeKind kind) {
  return is_signed_integer(kind) || is_unsigned_integer(kind) || is_floating_point(kind);
}

class TreeWriter {
 public:
  explicit TreeWriter(Syntax syntax)
      : xml_(syntax == Syntax::xml), compact_(syntax == Syntax::compact_json) {}

  TextTree value(const Shape& shape, const Node& node) const {
    if (!node.present) return {};
    if (shape.is_scalar()) return scalar(shape, load_number(shape.holder, node.bytes.data()));
    if (shape.is_string()) return {TreeKind::string, {}, text_of(shape, node)};
    if (shape.is_list()) {
      std::size_t next = 0;
      const auto length = static_cast<std::uint32_t>(length_of(shape, node));
      return list(shape, node,
                  shape.array_length != 0 ? shape.type->dimensions : Dimensions(&length, 1), next);
    }
    TextTree object{TreeKind::object};
    const auto add_field = [&](const Field& field, const Node& child) {
      if (child.present) add(object, field.name, value(*field.shape, child));
    };
    if (shape.kind == TypeKind::map) {
      for (const Node& entry : std::span(node.children).first(node.count)) {
        if (xml_) add(object, "key", value(*shape.key.shape, entry.children[0]));
        add(object, xml_ ? "value" : value_text(*shape.key.shape, entry.children[0]),
            value(*shape.element.shape, entry.children[1]));
      }
    } else if (shape.kind == TypeKind::union_) {
      add_field(shape.fields[0], node.children[0]);
      if (const Field* selected = selected_case(shape, node))
        add_field(*selected, node.children[1]);
    } else {
      for (const Field& field : shape.fields) {
        if (field.serialized) add_field(field, node.children[shape.index_of(field)]);
      }
    }
    return object;
  }

 private:
  static void add(TextTree& parent, std::string_view name, TextTree child) {
    parent.children.emplace_back(std::move(child)).name = name;
  }

  TextTree scalar(const Shape& shape, long double number) const {
    if (shape.kind == TypeKind::bitset) {
      TextTree object{TreeKind::object};
      for (const Field& field : shape.fields) {
        add(object, field.name,
            scalar(*field.shape, extract_bits(field, static_cast<std::uint64_t>(number))));
      }
      return object;
    }
    std::string text = scalar_text(shape, number);
    if (shape.kind == TypeKind::bitmask && xml_) std::ranges::replace(text, '|', ' ');
    const bool bare =
        shape.kind == TypeKind::boolean || (is_number(shape.kind) && std::isfinite(number));
    // JSON parsers take `-0` for an integer, and so lose the sign.
    if (bare && text == "-0") text = "-0.0";
    return {bare ? TreeKind::bare : TreeKind::string, {}, std::move(text)};
  }

  TextTree list(const Shape& shape, const Node& node, Dimensions dimensions,
                std::size_t& next) const {
    const Shape& element = *shape.element.shape;
    if (dimensions.empty()) {
      if (!shape.is_packed()) return value(element, node.children[next++]);
      return scalar(element, load_number(element.holder, &node.bytes[element.width * next++]));
    }
    if (compact_ && dimensions.size() == 1 && is_number(element.kind)) {
      std::string text = "[";
      for (std::uint32_t i = 0; i < dimensions[0]; ++i) {
        const TextTree item = list(shape, node, {}, next);
        if (i != 0) text += ',';
        text += item.kind == TreeKind::bare ? item.text : '"' + item.text + '"';  // not finite
      }
      return {TreeKind::bare, {}, std::move(text += ']')};
    }
    TextTree tree{TreeKind::list};
    for (std::uint32_t i = 0; i < dimensions[0]; ++i) {
      add(tree, "item", list(shape, node, dimensions.subspan(1), next));
    }
    return tree;
  }

  bool xml_;
  bool compact_;
};

// Each function overwrites a node that holds its default. When one throws, `path` and `line` say
// where it was.
class TreeReader {
 public:
  std::string path;
  std::size_t line = 0;

  void value(const Field& field, const TextTree& tree, Node& node) {
    const Shape& shape = *field.shape;
    line = tree.line;
    if (tree.kind == TreeKind::null) {
      if (!field.optional) throw DataError("only an @optional member can be null");
      node.present = false;
      return;
    }
    if (!node.present) reset_value(field, node);
    if (shape.kind == TypeKind::bitset) return bitset(shape, tree, node);
    if (shape.is_scalar() || shape.is_string())
      return assign_parsed(field, node, text(shape, tree));
    if (shape.kind == TypeKind::map) return map(shape, tree, node);
    if (!shape.is_list()) return aggregate(shape, tree, node);
    const auto length = static_cast<std::uint32_t>(parts(tree, TreeKind::list).size());
    if (shape.kind == TypeKind::sequence) {
      check_length(shape, length);
      resize_list(shape, node, length);
    }
    std::size_t next = 0;
    list(shape, tree, node,
         shape.array_length != 0 ? shape.type->dimensions : Dimensions(&length, 1), next);
  }

 private:
  template <class Action>
  void inside(const std::string& step, const TextTree& tree, Action&& action) {
    const std::size_t before = path.size();
    path += before == 0 || step.starts_with('[') ? step : '.' + step;
    line = tree.line;
    action();
    path.resize(before);
  }

  static const std::vector<TextTree>& parts(const TextTree& tree, TreeKind wanted) {
    if (tree.kind == TreeKind::element) {
      if (tree.text.find_first_not_of(" \t\n") != std::string::npos) {
        throw DataError("expected elements, found text");
      }
    } else if (tree.kind != wanted) {
      throw DataError(wanted == TreeKind::list ? "expected an array" : "expected an object");
    }
    return tree.children;
  }

  static std::string text(const Shape& shape, const TextTree& tree) {
    if (shape.kind == TypeKind::bitmask && tree.kind == TreeKind::list) {
      std::string flags;
      for (const TextTree& flag : tree.children) flags += '|' + text(shape, flag);
      return flags;
    }
    const bool textual =
        shape.is_string() || shape.kind == TypeKind::char8 || shape.kind == TypeKind::char16;
    if (textual && tree.kind == TreeKind::bare) throw DataError("expected a string");
    if (!tree.children.empty() || tree.kind == TreeKind::list || tree.kind == TreeKind::object ||
        tree.kind == TreeKind::null) {
      throw DataError("expected a single value of " + type_name(*shape.type));
    }
    return tree.text;
  }

  // Calls `action` with the field of each of an object's members.
  template <class Action>
  void for_each_member(const Shape& shape, const TextTree& tree, Action&& action) {
    std::vector<bool> given(shape.fields.size());
    for (const TextTree& member : parts(tree, TreeKind::object)) {
      inside(member.name, member, [&] {
        const Field* field = shape.field_by_name(member.name);
        if (!field) throw DataError(type_name(*shape.type) + " has no such member");
        if (given[shape.index_of(*field)]) throw DataError("it is given twice");
        given[shape.index_of(*field)] = true;
        action(*field, member);
      });
    }
  }

  void bitset(const Shape& shape, const TextTree& tree, Node& node) {
    for_each_member(shape, tree, [&](const Field& field, const TextTree& member) {
      const long double number = parse_scalar(*field.shape, text(*field.shape, member));
      check_number(field, number);
      insert_bits(shape, field, number, node.bytes.data());
    });
  }

  void aggregate(const Shape& shape, const TextTree& tree, Node& node) {
    if (shape.kind == TypeKind::structure) {
      return for_each_member(shape, tree, [&](const Field& field, const TextTree& member) {
        value(field, member, node.children[shape.index_of(field)]);
      });
    }
    // The discriminator goes first, wherever it stands.
    bool settled = false;
    for_each_member(shape, tree, [&](const Field& field, const TextTree& member) {
      if (shape.index_of(field) != 0) return;
      Node label;
      value(field, member, label);
      select_label(shape, node, load_integer(*field.shape, label.bytes.data()));
      settled = true;
    });
    for_each_member(shape, tree, [&](const Field& field, const TextTree& member) {
      if (shape.index_of(field) == 0) return;
      if (!std::exchange(settled, true)) select_label(shape, node, shape.label_of(field));
      if (selected_case(shape, node) != &field)
        throw DataError("the union has another case selected");
      value(field, member, node.children[1]);
    });
  }

  void list(const Shape& shape, const TextTree& tree, Node& node, Dimensions dimensions,
            std::size_t& next) {
    if (dimensions.empty()) {
      if (!shape.is_packed()) return value(shape.element, tree, node.children[next++]);
      Node element;
      reset_value(shape.element, element);
      value(shape.element, tree, element);
      node.bytes.replace(element.bytes.size() * next++, element.bytes.size(), element.bytes);
      return;
    }
    const std::vector<TextTree>& items = parts(tree, TreeKind::list);
    if (items.size() != dimensions[0]) {
      throw DataError("expected " + std::to_string(dimensions[0]) + " elements, found " +
                      std::to_string(items.size()));
    }
    for (std::size_t i = 0; i < items.size(); ++i) {
      inside('[' + std::to_string(i) + ']', items[i], [&] {
        if (tree.kind == TreeKind::element && items[i].name != "item") {
          throw DataError("expected <item>, found <" + items[i].name + ">");
        }
        list(shape, items[i], node, dimensions.subspan(1), next);
      });
    }
  }

  void map(const Shape& shape, const TextTree& tree, Node& node) {
    const std::vector<TextTree>& entries = parts(tree, TreeKind::object);
    const std::size_t stride = tree.kind == TreeKind::element ? 2 : 1;
    check_length(shape, entries.size() / stride);
    for (std::size_t i = 0; i < entries.size(); i += stride) {
      line = entries[i].line;
      if (stride == 2 &&
          (entries[i].name != "key" || i + 1 == entries.size() || entries[i + 1].name != "value")) {
        throw DataError("a map holds <key> and <value> in turn");
      }
      const std::string key = stride == 2 ? text(*shape.key.shape, entries[i]) : entries[i].name;
      inside("['" + key + "']", entries[i], [&] {
        Node& entry = node.child(node.count++);
        reset_value(shape.element, entry.child(1));
        assign_parsed(shape.key, entry.children[0], key);
        value(shape.element, entries[i + stride - 1], entry.children[1]);
      });
    }
    sort_entries(shape, node);
    line = tree.line;
    if (node.count != entries.size() / stride) throw DataError("a key is given twice");
  }
};

}  // namespace

TextTree to_text_tree(const DynamicData& data, Syntax syntax) {
  const Node& node = data.node();
  return TreeWriter(syntax).value(data.type().shape(), node);
}

DynamicData from_text_tree(const DynamicType& type, const TextTree& tree,
                           const std::string& source) {
  DynamicData data(type);
  TreeReader reader;
  try {
    reader.value(type.shape().self, tree, data.begin_filling());
  } catch (const DataError& error) {
    throw_at_line(source, reader.line,
                  (reader.path.empty() ? "" : "member '" + reader.path + "': ") + error.what());
  }
  data.end_filling(type);
  return data;
}

void throw_at_line(const std::string& source, std::size_t line, const std::string& cause) {
  throw DataError(source + ':' + std::to_string(line) + ": " + cause);
}

}  // namespace gannet::xtypes
