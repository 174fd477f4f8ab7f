// From TypeObjects, which may be anything that a peer sent, to the model.
#include <deque>

#include "xtypes/model/library.hpp"
#include "xtypes/model/unicode.hpp"
#include "xtypes/model/validate.hpp"
#include "xtypes/typeobject/object_format.hpp"

namespace gannet::xtypes {
namespace object_format {
namespace {

// Reads a stream, and copies what it reads into the little-endian, zero-padded form that is hashed.
class CopyingReader {
 public:
  explicit CopyingReader(StreamReader& in) : in_(in), start_(in.position()) {}

  std::vector<std::byte> copy;

  std::size_t offset() const { return in_.position() - start_; }
  const char* failure() const { return in_.failure(); }
  void fail(const char* cause) { in_.fail(cause); }
  bool exhausted() const { return in_.exhausted(); }

  // Gives the numbers little-endian, or nothing on failure.
  std::span<const std::byte> numbers(std::size_t count, std::size_t width) {
    const std::byte* bytes = in_.take(count, width);
    if (!bytes) return {};
    copy.resize(offset());
    const auto target = std::span(copy).last(count * width);
    copy_numbers(target.data(), bytes, count, width, in_.format().order != std::endian::little);
    return target;
  }
  template <class Number>
  Number get() {
    Number value{};
    const auto bytes = numbers(1, sizeof value);
    copy_numbers(&value, bytes.data(), bytes.empty() ? 0 : 1, sizeof value,
                 std::endian::native != std::endian::little);
    return value;
  }
  std::string string() {
    const auto bytes = numbers(get<std::uint32_t>(), 1);
    const std::string_view text(reinterpret_cast<const char*>(bytes.data()), bytes.size());
    return std::string(text.substr(0, text.find('\0')));
  }

  StreamReader::Outside enter_delimited() { return in_.enter(get<std::uint32_t>()); }
  void leave(const StreamReader::Outside& outside) {
    numbers(in_.remaining(), 1);  // what a later version of the specification appended
    in_.leave(outside);
  }

 private:
  StreamReader& in_;
  std::size_t start_;
};

template <class Holder>
void apply_holder_flags(Holder& holder, std::uint16_t flags) {
  const unsigned bits = flags & try_construct_bits;
  holder.try_construct = bits == 0 ? TryConstruct::discard : static_cast<TryConstruct>(bits - 1);
  holder.external = (flags & is_external) != 0;
}

class ObjectReader {
 public:
  // Gives the type that stands for an identifier, which need not be filled in yet.
  using Lookup = std::function<const Type*(const TypeId&)>;

  ObjectReader(StreamReader& in, TypeLibrary& library, Lookup lookup)
      : in_(in), library_(library), lookup_(std::move(lookup)) {}

  ScannedObject scanned() && {
    scanned_.object.bytes = std::move(in_.copy);
    return std::move(scanned_);
  }

  void read_object(Type& type) {
    delimited([&] {
      complete_ = read_equivalence() == Equivalence::complete;
      type.kind = in_.get<TypeKind>();
      const bool appendable = type.kind == TypeKind::bitmask || type.kind == TypeKind::bitset ||
                              (type.kind == TypeKind::array && complete_);
      appendable ? delimited([&] { read_type(type); }) : read_type(type);
    });
  }

  // Null for TK_NONE, and on failure.
  const Type* read_identifier(unsigned depth = 0) {
    const auto tag = in_.get<std::uint8_t>();
    const auto kind = static_cast<TypeKind>(tag);
    if (kind == TypeKind::none) return nullptr;
    if (is_primitive(kind)) return &primitive_type(kind);
    if (tag == component) return read_component();
    if (tag == static_cast<int>(Equivalence::minimal) ||
        tag == static_cast<int>(Equivalence::complete)) {
      return refer_to(read_hash(static_cast<Equivalence>(tag)));
    }
    if (depth == max_nesting) in_.fail("collections nest too deeply");
    return read_plain(tag, depth);
  }

 private:
  template <class Content>
  void delimited(Content&& content) {
    const auto outside = in_.enter_delimited();
    content();
    in_.leave(outside);
  }

  // An appendable type of an earlier version may end before an optional member.
  bool present() { return !in_.exhausted() && in_.get<std::uint8_t>() != 0; }

  Equivalence read_equivalence() {
    const auto equivalence = static_cast<Equivalence>(in_.get<std::uint8_t>());
    if (equivalence != Equivalence::minimal && equivalence != Equivalence::complete) {
      in_.fail("unknown equivalence kind");
    }
    return equivalence;
  }

  TypeId read_hash(Equivalence equivalence) {
    TypeId id{equivalence};
    scanned_.hash_offsets.push_back(in_.offset());
    std::ranges::copy(in_.numbers(id.hash.size(), 1), id.hash.begin());
    return id;
  }

  const Type* refer_to(const TypeId& id) {
    scanned_.object.references.push_back(id);
    return in_.failure() ? nullptr : lookup_(id);
  }

  const Type* read_component() {
    TypeId id;
    delimited([&] {
      id = read_hash(read_equivalence());
      id.component_size = in_.get<std::uint32_t>();
      id.component_index = in_.get<std::uint32_t>();
    });
    if (id.component_size == 0 || id.component_size > max_component_size ||
        id.component_index > id.component_size) {
      in_.fail("a recursive type's identifier is out of range");
    }
    return refer_to(id);
  }

  const Type* read_required(unsigned depth = 0) {
    const Type* type = read_identifier(depth);
    if (!type) in_.fail("a type is missing");
    return type;
  }

  std::uint32_t read_bound(bool large) {
    return large ? in_.get<std::uint32_t>() : in_.get<std::uint8_t>();
  }

  void read_dimensions(Type& type, bool large) {
    for (auto count = in_.get<std::uint32_t>(); count != 0 && !in_.failure(); --count) {
      type.dimensions.push_back(read_bound(large));
    }
  }

  const Type* read_plain(std::uint8_t tag, unsigned depth) {
    const bool large = (tag & 1) != 0;
    const int form = tag & ~1;
    if (form == small_string8) return &library_.string(TypeKind::string8, read_bound(large));
    if (form == small_string16) return &library_.string(TypeKind::string16, read_bound(large));
    if (form != small_sequence && form != small_array && form != small_map) {
      in_.fail("unknown kind of type identifier");
    }
    if (in_.failure()) return nullptr;
    Type type{.kind = form == small_sequence ? TypeKind::sequence
                      : form == small_array  ? TypeKind::array
                                             : TypeKind::map};
    in_.get<std::uint8_t>();
    apply_holder_flags(type.element, in_.get<std::uint16_t>());
    if (form == small_array) {
      read_dimensions(type, large);
    } else {
      type.bound = read_bound(large);
    }
    type.element.type = read_required(depth + 1);
    if (form == small_map) {
      apply_holder_flags(type.key, in_.get<std::uint16_t>());
      type.key.type = read_required(depth + 1);
    }
    return &library_.add(std::move(type));
  }

  std::string read_name_hash() { return '#' + hexadecimal(in_.numbers(4, 1)); }

  // An AnnotationParameterValue.
  std::optional<Value> read_value() {
    using enum TypeKind;
    switch (in_.get<TypeKind>()) {
      case boolean:
        return in_.get<std::uint8_t>() != 0;
      case int8:
        return std::int64_t{in_.get<std::int8_t>()};
      case int16:
        return std::int64_t{in_.get<std::int16_t>()};
      case int32:
      case enumeration:
        return std::int64_t{in_.get<std::int32_t>()};
      case int64:
        return in_.get<std::int64_t>();
      case byte:
      case uint8:
      case char8:
        return std::uint64_t{in_.get<std::uint8_t>()};
      case uint16:
      case char16:
        return std::uint64_t{in_.get<std::uint16_t>()};
      case uint32:
        return std::uint64_t{in_.get<std::uint32_t>()};
      case uint64:
        return in_.get<std::uint64_t>();
      case float32:
        return double{in_.get<float>()};
      case float64:
        return in_.get<double>();
      case float128:
        return static_cast<double>(in_.get<Binary128>());
      case string8:
        return in_.string();
      case string16: {
        std::u16string text;
        for (auto count = in_.get<std::uint32_t>() / 2; count != 0 && !in_.failure(); --count) {
          text += in_.get<char16_t>();
        }
        return to_utf8(text);
      }
      default:
        delimited([] {});
        return std::nullopt;
    }
  }

  void read_custom_annotations(std::vector<Annotation>& annotations) {
    if (!present()) return;
    read_sequence(in_, [&] {
      delimited([&] {
        Annotation& use = annotations.emplace_back(Annotation{read_required()});
        if (!present()) return;
        read_sequence(in_, [&] {
          delimited([&] {
            std::string name = read_name_hash();
            if (auto value = read_value()) use.parameters.emplace_back(name, std::move(*value));
          });
        });
      });
    });
  }

  void read_member_annotations(Member& member) {
    if (present()) {
      delimited([&] {
        if (present()) member.values.unit = in_.string();
        if (present()) member.values.min = read_value();
        if (present()) member.values.max = read_value();
        if (present()) member.hash_id = in_.string();
      });
    }
    read_custom_annotations(member.annotations);
  }

  void read_member_detail(Member& member) {
    member.name = complete_ ? in_.string() : read_name_hash();
    if (complete_) read_member_annotations(member);
  }

  void read_type_annotations(Type& type) {
    if (present()) {
      delimited([&] {
        if (!present()) return;
        Verbatim& verbatim = type.verbatim.emplace_back();
        verbatim.placement = in_.string();
        verbatim.language = in_.string();
        verbatim.text = in_.string();
      });
    }
    read_custom_annotations(type.annotations);
  }

  void read_type_detail(Type& type) {
    if (!complete_) return;
    read_type_annotations(type);
    type.name = in_.string();
  }

  // Reads each appendable element of a sequence into a new member.
  template <class Content>
  void read_members_of(Type& type, Content&& content) {
    read_sequence(in_, [&] { delimited([&] { content(type.members.emplace_back()); }); });
  }

  void read_type(Type& type) {
    const auto flags = in_.get<std::uint16_t>();
    // Fast DDS gives its enums no flags. Being mutable, they then match any extensibility.
    const bool unspecified = type.kind == TypeKind::enumeration && (flags & is_appendable) == 0;
    type.extensibility = (flags & is_final) != 0                    ? Extensibility::final
                         : (flags & is_mutable) != 0 || unspecified ? Extensibility::mutable_
                                                                    : Extensibility::appendable;
    type.nested = (flags & is_nested) != 0;
    type.autoid_hash = (flags & is_autoid_hash) != 0;
    switch (type.kind) {
      case TypeKind::alias:
        return read_alias(type);
      case TypeKind::structure:
        return read_structure(type);
      case TypeKind::union_:
        return read_union(type);
      case TypeKind::enumeration:
      case TypeKind::bitmask:
        return read_enumerated(type);
      case TypeKind::bitset:
        return read_bitset(type);
      case TypeKind::annotation:
        return read_annotation_type(type);
      case TypeKind::sequence:
      case TypeKind::array:
      case TypeKind::map:
        return read_collection(type);
      default:
        in_.fail("unknown kind of type");
    }
  }

  void read_alias(Type& type) {
    delimited([&] { read_type_detail(type); });
    delimited([&] {
      in_.get<std::uint16_t>();
      type.base = read_required();
      Member body;
      if (complete_) read_member_annotations(body);
      type.values = std::move(body.values);
      std::ranges::move(body.annotations, std::back_inserter(type.annotations));
    });
  }

  void read_structure(Type& type) {
    delimited([&] {
      type.base = read_identifier();
      read_type_detail(type);
    });
    read_members_of(type, [&](Member& member) {
      member.id = in_.get<std::uint32_t>();
      const auto flags = in_.get<std::uint16_t>();
      apply_holder_flags(member, flags);
      member.optional = (flags & is_optional) != 0;
      member.key = (flags & is_key) != 0;
      member.must_understand = (flags & is_must_understand) != 0 && !member.key;
      member.type = read_required();
      read_member_detail(member);
    });
  }

  void read_union(Type& type) {
    delimited([&] { read_type_detail(type); });
    delimited([&] {
      const auto flags = in_.get<std::uint16_t>();
      apply_holder_flags(type.discriminator, flags);
      type.discriminator.key = (flags & is_key) != 0;
      type.discriminator.name = "discriminator";
      type.discriminator.type = read_required();
      Type detail;
      if (complete_) read_type_annotations(detail);
      type.discriminator.annotations = std::move(detail.annotations);
    });
    read_members_of(type, [&](Member& member) {
      member.id = in_.get<std::uint32_t>();
      const auto flags = in_.get<std::uint16_t>();
      apply_holder_flags(member, flags);
      member.default_case = (flags & is_default) != 0;
      member.type = read_required();
      for (auto count = in_.get<std::uint32_t>(); count != 0 && !in_.failure(); --count) {
        member.labels.push_back(in_.get<std::int32_t>());
      }
      read_member_detail(member);
    });
    // Cases that are numbered from 0, as Cyclone DDS does, make room for the discriminator.
    for (std::uint32_t i = 0; i < type.members.size() && type.members[i].id == i; ++i) {
      ++type.members[i].id;
    }
  }

  void read_enumerated(Type& type) {
    delimited([&] {
      type.bit_bound = in_.get<std::uint16_t>();
      read_type_detail(type);
    });
    read_sequence(in_, [&] {
      delimited([&] {
        Literal& literal = type.literals.emplace_back();
        if (type.kind == TypeKind::enumeration) {
          delimited([&] {
            literal.value = in_.get<std::int32_t>();
            literal.default_literal = (in_.get<std::uint16_t>() & is_default) != 0;
          });
        } else {
          literal.value = in_.get<std::uint16_t>();
          in_.get<std::uint16_t>();
        }
        Member detail;
        read_member_detail(detail);
        literal.name = std::move(detail.name);
        literal.annotations = std::move(detail.annotations);
      });
    });
  }

  void read_bitset(Type& type) {
    delimited([&] { read_type_detail(type); });
    read_members_of(type, [&](Member& field) {
      field.position = in_.get<std::uint16_t>();
      in_.get<std::uint16_t>();
      field.bit_count = in_.get<std::uint8_t>();
      const auto holder = in_.get<TypeKind>();
      read_member_detail(field);
      if (!is_primitive(holder) || field.position < type.bit_bound || field.position > 64) {
        return in_.fail("a bitset's field is misplaced or has no holder");
      }
      field.type = &primitive_type(holder);
      if (name_hash(field.name) == name_hash("")) field.name.clear();
      const Member padding{.type = &primitive_type(TypeKind::uint64),
                           .position = type.bit_bound,
                           .bit_count = static_cast<std::uint8_t>(field.position - type.bit_bound)};
      type.bit_bound = static_cast<std::uint16_t>(field.position + field.bit_count);
      if (padding.bit_count != 0) type.members.insert(type.members.end() - 1, padding);
    });
    for (Member& field : type.members) field.id = field.position;
  }

  void read_annotation_type(Type& type) {
    delimited([&] {
      if (complete_) type.name = in_.string();
    });
    read_members_of(type, [&](Member& member) {
      in_.get<std::uint16_t>();
      member.type = read_required();
      member.name = complete_ ? in_.string() : read_name_hash();
      member.values.default_value = read_value();
      if (type.members.size() > max_annotation_parameters) {
        in_.fail("an annotation has more than 64 parameters");
      }
    });

    std::uint32_t id = 0;
    for (Member& member : type.members) member.id = id++;
  }

  // The model has no place for a collection's name or annotations.
  void read_collection(Type& type) {
    delimited([&] {
      Type detail;
      if (type.kind == TypeKind::array) {
        read_dimensions(type, true);
      } else {
        type.bound = in_.get<std::uint32_t>();
      }
      if (complete_ && (type.kind == TypeKind::array || present())) read_type_detail(detail);
    });
    for (Element* element : {&type.key, &type.element}) {
      if (element == &type.key && type.kind != TypeKind::map) continue;
      delimited([&] {
        apply_holder_flags(*element, in_.get<std::uint16_t>());
        element->type = read_required();
        Member detail;
        if (complete_) read_member_annotations(detail);
      });
    }
  }

  CopyingReader in_;
  TypeLibrary& library_;
  Lookup lookup_;
  bool complete_ = false;
  ScannedObject scanned_;
};

// `resolve` for a graph that is not validated yet.
const Type& resolve_untrusted(const Type& type) {
  const Type* result = &type;
  for (unsigned i = 0; i <= max_nesting && result->kind == TypeKind::alias; ++i) {
    result = result->base;
  }
  return *result;
}

// A peer may give a constant in a type other than that of what it describes.
void convert_value(std::optional<Value>& value, const Type& type) {
  if (!value) return;
  const TypeKind kind = resolve_untrusted(type).kind;
  const bool text = kind == TypeKind::string8 || kind == TypeKind::string16;
  value = std::visit(
      [&]<class Held>(const Held& held) -> std::optional<Value> {
        if constexpr (std::is_arithmetic_v<Held>) {
          if (is_floating_point(kind)) return static_cast<double>(held);
          if (text || std::is_floating_point_v<Held>) return std::nullopt;
          if (kind == TypeKind::boolean) return held != Held{};
          const bool is_signed = is_signed_integer(kind) || kind == TypeKind::enumeration;
          return is_signed ? Value(static_cast<std::int64_t>(held))
                           : Value(static_cast<std::uint64_t>(held));
        } else {
          return text ? std::optional<Value>(held) : std::nullopt;
        }
      },
      *value);
}

void convert_values(ValueAnnotations& values, const Type& type) {
  values.min_is_integer = values.min && !std::holds_alternative<double>(*values.min);
  values.max_is_integer = values.max && !std::holds_alternative<double>(*values.max);
  for (auto* value : {&values.default_value, &values.min, &values.max}) convert_value(*value, type);
}

// Parameters come by the hash of their name, and get the name from the annotation's type.
void name_parameters(std::vector<Annotation>& annotations) {
  for (Annotation& use : annotations) {
    std::map<std::uint32_t, Value> given;
    for (auto& [name, value] : use.parameters) given.emplace(name_hash(name), std::move(value));
    use.parameters.clear();
    for (auto declared = use.type->members.begin();
         declared != use.type->members.end() && !given.empty(); ++declared) {
      auto parameter = given.extract(name_hash(declared->name));
      if (!parameter) continue;
      std::optional<Value> value = std::move(parameter.mapped());
      convert_value(value, *declared->type);
      if (value) use.parameters.emplace_back(declared->name, std::move(*value));
    }
  }
}

// What cannot be settled before the types that this one refers to are read.
void finish_type(Type& type) {
  if (type.kind == TypeKind::alias) convert_values(type.values, type);
  name_parameters(type.annotations);
  name_parameters(type.discriminator.annotations);
  for (Literal& literal : type.literals) name_parameters(literal.annotations);
  for (Member& member : type.members) {
    convert_values(member.values, *member.type);
    name_parameters(member.annotations);
    for (std::int64_t& label : member.labels) {
      // Labels come as signed 32-bit numbers.
      const Type& discriminator = resolve_untrusted(*type.discriminator.type);
      if (discriminator.kind == TypeKind::alias) continue;
      const TypeKind holder = holder_kind(discriminator);
      const std::size_t size = primitive_size(holder);
      if (!is_signed_integer(holder) && size < 8) label &= (std::int64_t{1} << 8 * size) - 1;
    }
  }
}

}  // namespace

std::optional<TypeId> read_id(StreamReader& in) {
  const Type placeholder;
  TypeLibrary scratch;
  std::optional<TypeId> id;
  ObjectReader reader(in, scratch, [&](const TypeId& found) {
    id = found;
    return &placeholder;
  });
  return reader.read_identifier() == &placeholder ? id : std::nullopt;
}

std::optional<ScannedObject> scan_object(StreamReader& in) {
  // Its own stream, so that the rest of the message outlives an object that cannot be read.
  const std::size_t size = in.get<std::uint32_t>();
  const std::byte* content = in.take(size);
  if (!content) return std::nullopt;
  StreamReader object({content - 4, size + 4}, in.format());
  Type type;
  TypeLibrary scratch;
  ObjectReader reader(object, scratch, [&](const TypeId&) { return &type; });
  reader.read_object(type);
  if (object.failure()) return std::nullopt;
  return std::move(reader).scanned();
}

}  // namespace object_format

std::shared_ptr<const Type> from_type_objects(
    const TypeId& id, const std::function<const TypeObject*(const TypeId&)>& find) {
  const auto library = std::make_shared<TypeLibrary>();
  std::map<TypeId, Type*> types;
  std::deque<TypeId> unread;
  const auto lookup = [&](const TypeId& wanted) {
    Type*& type = types[wanted];
    if (!type) {
      type = &library->add({});
      unread.push_back(wanted);
    }
    return type;
  };
  const Type* root = lookup(id);
  for (; !unread.empty(); unread.pop_front()) {
    const TypeId next = unread.front();
    const TypeObject* object = find(next);
    if (!object) throw TypeError("the TypeObject of " + to_string(next) + " is not known");
    StreamReader in(object->bytes, {});
    Type& type = *types[next];
    object_format::ObjectReader(in, *library, lookup).read_object(type);
    if (in.failure()) throw TypeError("the TypeObject of " + to_string(next) + ": " + in.failure());
    if (type.name.empty() && !type.element.type) {
      type.name = '#' + object_format::hexadecimal(next.hash);
      if (next.component_size != 0) type.name += '_' + std::to_string(next.component_index);
    }
  }
  for (const auto& [type_id, type] : types) object_format::finish_type(*type);
  validate(*root);
  return library->share(*root);
}

}  // namespace gannet::xtypes
