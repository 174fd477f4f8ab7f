#include "xtypes/dynamic/dynamic_data.hpp"

#include <algorithm>
#include <cmath>
#include <cstring>

#include "xtypes/dynamic/member_path.hpp"
#include "xtypes/dynamic/scalar_text.hpp"
#include "xtypes/model/unicode.hpp"

namespace gannet::xtypes {
namespace {

// What a selector picks in a value. Making one changes nothing, so that a call can check
// everything before it writes.
class Selection {
 public:
  Selection(const Shape& root, const Node& node, const Selector& selector)
      : root_(root), node_(&node), bytes_(node.bytes.data()) {
    if (!selector.number) {
      std::string_view text = selector.path;
      path_ = parse_path(root, text);
      if (!text.empty()) throw DataError("unexpected '" + std::string(text) + "'");
    } else if (root.kind == TypeKind::map && *selector.number < node.count) {
      path_.push_back({&root, root.element, 0, node.children[*selector.number].children[0]});
    } else {
      path_.push_back(numbered_step(root, *selector.number));
    }
    for (const PathStep& step : path_) follow(step);
  }

  const Field& field() const { return path_.empty() ? root_.self : path_.back().field; }
  const Shape& shape() const { return *field().shape; }
  bool exists() const { return bytes_ != nullptr; }

  long double number() const {
    require_value();
    if (!shape().is_scalar()) throw DataError(type_name(*field().declared) + " is not a number");
    if (field().bit_count == 0) return load_number(shape().holder, bytes_);
    return extract_bits(field(), static_cast<std::uint64_t>(load_integer(owner(), bytes_)));
  }

  // Of anything but a scalar.
  const Node& node() const {
    require_value();
    if (shape().is_scalar()) throw DataError(type_name(*field().declared) + " is a single value");
    return *node_;
  }

  // Makes the selected value exist. Not for a scalar.
  Node& create(Node& root) const { return create(root, path_.size()); }

  void write_number(Node& root, long double number) const {
    if (!shape().is_scalar()) throw DataError(type_name(*field().declared) + " is not a number");
    check_number(field(), number);
    const bool is_bits = field().bit_count != 0;
    const std::size_t depth = path_.size() - (is_bits ? 1 : 0);
    const Shape& scalar = is_bits ? owner() : shape();
    // Works on a copy, because storing a discriminator may have to change the case.
    Node value;
    reset_value(depth == 0 ? root_.self : path_[depth - 1].field, value);
    if (bytes_) value.bytes.assign(bytes_, scalar.width);
    is_bits ? insert_bits(scalar, field(), number, value.bytes.data())
            : store_number(scalar.holder, number, value.bytes.data());
    if (depth == 0) {
      root.bytes = value.bytes;
      return;
    }
    const PathStep& last = path_[depth - 1];
    if (is_discriminator(last)) {
      select_label(*last.owner, create(root, depth - 1), load_integer(scalar, value.bytes.data()));
    } else if (last.owner->is_packed()) {
      // At the end, this appends.
      create(root, depth - 1).bytes.replace(last.index * scalar.width, scalar.width, value.bytes);
    } else {
      create(root, depth).bytes = value.bytes;
    }
  }

  void clear(Node& root) const {
    if (path_.empty()) return reset_value(root_.self, root);
    if (!exists()) return;
    const PathStep& last = path_.back();
    if (is_discriminator(last)) return reset_value(owner().self, create(root, path_.size() - 1));
    if (field().bit_count != 0 || (owner().kind == TypeKind::array && shape().is_scalar())) {
      return write_number(root, default_number(field()));
    }
    if (owner().kind == TypeKind::array || is_aggregate(owner().kind)) {
      return reset_field(field(), create(root));
    }
    Node& collection = create(root, path_.size() - 1);
    if (owner().is_packed()) {
      collection.bytes.erase(last.index * shape().width, shape().width);
      return;
    }
    const std::size_t index = owner().kind == TypeKind::map
                                  ? find_entry(owner(), collection, last.key).first
                                  : last.index;
    collection.children.erase(collection.children.begin() + static_cast<std::ptrdiff_t>(index));
    --collection.count;
  }

 private:
  const Shape& owner() const { return *path_.back().owner; }
  static bool is_discriminator(const PathStep& step) {
    return step.owner->kind == TypeKind::union_ && step.index == 0;
  }

  void require_value() const {
    if (!exists()) throw DataError("it has no value");
  }

  // Below a value that is absent, both pointers are null.
  void follow(const PathStep& step) {
    const Shape& shape = *step.owner;
    if (shape.is_scalar()) return;
    const Node* node = std::exchange(node_, nullptr);
    bytes_ = nullptr;
    if (shape.kind == TypeKind::map) {
      const auto [index, known] = node ? find_entry(shape, *node, step.key) : std::pair(0UL, false);
      if (known) node_ = &node->children[index].children[1];
      if (!known && node && shape.exceeds_bound(node->count + 1)) obstacle_ = "the map is full";
    } else if (shape.kind == TypeKind::union_) {
      if (node && (step.index == 0 || selected_case(shape, *node) == &shape.fields[step.index])) {
        node_ = &node->children[step.index == 0 ? 0 : 1];
      }
    } else if (shape.kind == TypeKind::structure) {
      if (node) node_ = &node->children[step.index];
    } else if (const auto length = node ? length_of(shape, *node) : shape.array_length;
               step.index > length) {
      obstacle_ = "the index is past the end";
    } else if (node && step.index < length && shape.is_packed()) {
      bytes_ = &node->bytes[step.index * step.field.shape->width];
    } else if (node && step.index < length) {
      node_ = &node->children[step.index];
    }
    if (node_ && !node_->present) node_ = nullptr;
    if (node_) bytes_ = node_->bytes.data();
  }

  Node& create(Node& root, std::size_t depth) const {
    if (obstacle_) throw DataError(obstacle_);
    Node* node = &root;
    for (std::size_t i = 0; i < depth; ++i) {
      const PathStep& step = path_[i];
      const Shape& shape = *step.owner;
      if (shape.kind == TypeKind::map) {
        node = &insert_entry(shape, *node, step.key);
      } else if (shape.kind == TypeKind::union_) {
        const Field& wanted = shape.fields[step.index];
        if (selected_case(shape, *node) != &wanted) {
          select_label(shape, *node, shape.label_of(wanted));
        }
        node = &node->children[1];
      } else {
        if (shape.is_list() && step.index == node->count) resize_list(shape, *node, step.index + 1);
        node = &node->children[step.index];
      }
      if (!node->present) reset_value(step.field, *node);
    }
    return *node;
  }

  const Shape& root_;
  MemberPath path_;
  const Node* node_;
  const char* bytes_;  // of the scalar, or of the scalar that holds the bits
  const char* obstacle_ = nullptr;
};

// Runs `action` on the selection, and puts the selector into what it throws.
template <class Action>
auto with_selection(const DynamicData& data, const Selector& selector, Action&& action) {
  const Node& node = data.node();
  try {
    return action(Selection(data.type().shape(), node, selector));
  } catch (const DataError& error) {
    std::string place = data.type().name();
    if (selector.number) place += ", member " + std::to_string(*selector.number);
    if (!selector.path.empty()) place += ", member '" + std::string(selector.path) + "'";
    throw DataError(place + ": " + error.what());
  }
}

// The fields of a structure, union, bitmask or bitset that `size` counts.
std::vector<const Field*> counted_fields(const Selection& selection) {
  const Shape& shape = selection.shape();
  std::vector<const Field*> fields;
  for (const Field& field : shape.fields) {
    const std::size_t index = shape.index_of(field);
    bool counted = true;
    if (shape.kind == TypeKind::structure) {
      counted = selection.node().children[index].present;
    } else if (shape.kind == TypeKind::union_) {
      counted = index == 0 || selected_case(shape, selection.node()) == &field;
    } else if (shape.kind == TypeKind::bitmask) {
      counted = extract_bits(field, static_cast<std::uint64_t>(selection.number())) != 0;
    }
    if (counted) fields.push_back(&field);
  }
  return fields;
}

void clear_nonkey(const Shape& shape, Node& node, bool all_key) {
  if (shape.kind == TypeKind::union_ && shape.fields[0].key) {
    if (const Field* selected = selected_case(shape, node))
      reset_field(*selected, node.children[1]);
  } else if (shape.kind == TypeKind::structure && has_key(*shape.type)) {
    for (const Field& field : shape.fields) {
      Node& child = node.children[shape.index_of(field)];
      if (!field.key) reset_field(field, child);
      if (field.key && child.present) clear_nonkey(*field.shape, child, true);
    }
  } else if (!all_key) {
    reset_value(shape.self, node);
  }
}

}  // namespace

DynamicData::DynamicData(DynamicType type)
    : type_(std::move(type)), node_(std::make_shared<Node>()) {
  reset_value(type_.shape().self, *node_);
}

DynamicData::DynamicData(const DynamicData& other)
    : type_(other.type_), node_(other.type_ ? std::make_shared<Node>(*other.node_) : nullptr) {}

DynamicData::DynamicData(DynamicData&& other) noexcept
    : type_(std::exchange(other.type_, {})),
      node_(std::move(other.node_)),
      is_loan_(std::exchange(other.is_loan_, false)) {}

DynamicData& DynamicData::operator=(const DynamicData& other) {
  if (this != &other) *this = DynamicData(other);
  return *this;
}

// NOLINTNEXTLINE(performance-noexcept-move-constructor): a loan checks what it is given.
DynamicData& DynamicData::operator=(DynamicData&& other) {
  if (this == &other) return *this;
  if (is_loan_) {
    set({}, other);
    return *this;
  }
  type_ = std::exchange(other.type_, {});
  node_ = std::move(other.node_);
  is_loan_ = std::exchange(other.is_loan_, false);
  return *this;
}

const Node& DynamicData::node() const {
  if (!type_) throw DataError("the DynamicData has no type");
  return *node_;
}

Node& DynamicData::writable() {
  node();
  if (node_.use_count() > 1) throw DataError(type_.name() + ": a part of the value is on loan");
  return *node_;
}

Node& DynamicData::begin_filling() {
  if (is_loan_) throw DataError("a loan cannot be decoded into");
  // A loan that is out keeps the value that it was made from.
  if (node_.use_count() != 1) node_ = std::make_shared<Node>(node_ ? *node_ : Node());
  type_ = {};
  return *node_;
}

void DynamicData::end_filling(const DynamicType& type) { type_ = type; }

long double DynamicData::get_number(const Selector& selector, const NumberRange& range) const {
  return with_selection(*this, selector, [&](const Selection& selection) {
    const long double number = selection.number();
    const bool in_range = number >= range.lowest && number <= range.highest;
    if (range.integral ? in_range && std::trunc(number) == number
                       : in_range || !std::isfinite(number)) {
      return number;
    }
    throw DataError(number_text(number, selection.shape().holder) +
                    " does not fit the type that was asked for");
  });
}

void DynamicData::get_into(const Selector& selector, std::string& value) const {
  value = with_selection(*this, selector, [](const Selection& selection) {
    if (selection.shape().is_string()) return text_of(selection.shape(), selection.node());
    return scalar_text(selection.shape(), selection.number());
  });
}

void DynamicData::get_into(const Selector& selector, std::u16string& value) const {
  value = with_selection(*this, selector, [&](const Selection& selection) {
    if (selection.shape().kind == TypeKind::string16) return wide_text_of(selection.node());
    return to_utf16(get<std::string>(selector));
  });
}

void DynamicData::get_into(const Selector& selector, DynamicData& value) const {
  with_selection(*this, selector, [&](const Selection& selection) {
    Node& copy = value.begin_filling();
    if (selection.shape().is_scalar()) {
      copy.bytes.resize(selection.shape().width);
      store_number(selection.shape().holder, selection.number(), copy.bytes.data());
    } else {
      copy = selection.node();
    }
    value.end_filling(type_.part(selection.field()));
  });
}

DynamicData& DynamicData::set_number(const Selector& selector, long double value) {
  Node& root = writable();
  with_selection(*this, selector,
                 [&](const Selection& selection) { selection.write_number(root, value); });
  return *this;
}

DynamicData& DynamicData::set(const Selector& selector, std::string_view text) {
  Node& root = writable();
  with_selection(*this, selector, [&](const Selection& selection) {
    if (selection.shape().is_scalar()) {
      return selection.write_number(root, parse_scalar(selection.shape(), text));
    }
    Node value;
    assign_parsed(selection.field(), value, text);
    selection.create(root) = std::move(value);
  });
  return *this;
}

DynamicData& DynamicData::set(const Selector& selector, std::u16string_view text) {
  if (type_at(selector).kind() != TypeKind::string16) return set(selector, to_utf8(text));
  Node& root = writable();
  with_selection(*this, selector, [&](const Selection& selection) {
    check_length(selection.shape(), text.size());
    selection.create(root) = {{reinterpret_cast<const char*>(text.data()), 2 * text.size()}};
  });
  return *this;
}

DynamicData& DynamicData::set(const Selector& selector, const DynamicData& value) {
  Node& root = writable();
  Node copy = value.node();
  with_selection(*this, selector, [&](const Selection& selection) {
    const Shape& shape = selection.shape();
    if (find_difference(*shape.type, resolve(*value.type_))) {
      throw DataError("a value of " + value.type_.name() + " is not one of " +
                      type_name(*selection.field().declared));
    }
    if (shape.is_scalar()) {
      return selection.write_number(root, load_number(shape.holder, copy.bytes.data()));
    }
    selection.create(root) = std::move(copy);
  });
  return *this;
}

DynamicData DynamicData::view(const Selector& selector) const {
  return with_selection(*this, selector, [&](const Selection& selection) {
    DynamicData part;
    part.type_ = type_.part(selection.field());
    part.node_ = {const_cast<Node*>(&selection.node()), [lender = node_](Node*) {}};
    part.is_loan_ = true;
    return part;
  });
}

DynamicData DynamicData::loan(const Selector& selector) {
  Node& root = writable();
  with_selection(*this, selector, [&](const Selection& selection) {
    if (!selection.shape().is_scalar()) selection.create(root);
  });
  return view(selector);
}

bool DynamicData::has(const Selector& selector) const {
  return with_selection(*this, selector,
                        [](const Selection& selection) { return selection.exists(); });
}

DynamicType DynamicData::type_at(const Selector& selector) const {
  return with_selection(*this, selector,
                        [&](const Selection& selection) { return type_.part(selection.field()); });
}

std::size_t DynamicData::size(const Selector& selector) const {
  return with_selection(*this, selector, [](const Selection& selection) -> std::size_t {
    const Shape& shape = selection.shape();
    if (is_primitive(shape.kind) || shape.kind == TypeKind::enumeration) return 1;
    if (shape.is_scalar() || is_aggregate(shape.kind)) return counted_fields(selection).size();
    return length_of(shape, selection.node());
  });
}

std::string DynamicData::name_at(std::size_t index) const {
  return with_selection(*this, {}, [&](const Selection& selection) {
    const Shape& shape = selection.shape();
    if (shape.kind == TypeKind::map && index < node_->count) {
      return value_text(*shape.key.shape, node_->children[index].children[0]);
    }
    const std::vector<const Field*> fields = counted_fields(selection);
    if (index >= fields.size()) throw DataError("no name at the index " + std::to_string(index));
    return std::string(fields[index]->name);
  });
}

std::uint32_t DynamicData::id_at(std::size_t index) const {
  return with_selection(*this, {}, [&](const Selection& selection) -> std::uint32_t {
    const Shape& shape = selection.shape();
    if (shape.is_list() && index < size()) return static_cast<std::uint32_t>(index);
    const std::vector<const Field*> fields = counted_fields(selection);
    if (index >= fields.size()) throw DataError("no id at the index " + std::to_string(index));
    return shape.kind == TypeKind::bitmask ? fields[index]->position : fields[index]->id;
  });
}

DynamicData& DynamicData::resize(const Selector& selector, std::size_t size) {
  Node& root = writable();
  with_selection(*this, selector, [&](const Selection& selection) {
    const Shape& shape = selection.shape();
    if (!shape.is_list()) throw DataError(type_name(*shape.type) + " is not a sequence");
    check_length(shape, size);
    resize_list(shape, selection.create(root), size);
  });
  return *this;
}

DynamicData& DynamicData::clear(const Selector& selector) {
  Node& root = writable();
  with_selection(*this, selector, [&](const Selection& selection) { selection.clear(root); });
  return *this;
}

DynamicData& DynamicData::clear_nonkey_values() {
  Node& root = writable();
  clear_nonkey(type_.shape(), root, false);
  return *this;
}

bool DynamicData::operator==(const DynamicData& other) const {
  if (!type_ || !other.type_) return !type_ && !other.type_;
  return !find_difference(resolve(*type_), resolve(*other.type_)) &&
         equal_values(type_.shape(), *node_, *other.node_);
}

}  // namespace gannet::xtypes
