#include "xtypes/model/archive.hpp"

#include <bit>
#include <charconv>
#include <unordered_map>

namespace gannet::xtypes {
namespace {

constexpr std::uint64_t archive_version = 2;
// References below this are primitives, by their kind.
constexpr std::uint64_t first_archived_type = 0x20;

// Lists the fields of the model once, for both directions. `Archive` moves numbers, strings and
// references; when it writes, it leaves them as they are.
template <class Archive>
struct Transfer {
  Archive& archive;

  template <class... Fields>
  void all(Fields&... fields) {
    (one(fields), ...);
  }

  template <class T>
    requires std::is_integral_v<T> || std::is_enum_v<T>
  void one(T& value) {
    auto number = static_cast<std::int64_t>(value);
    archive.move(number);
    value = static_cast<T>(number);
  }
  void one(double& value) {
    auto bits = std::bit_cast<std::int64_t>(value);
    archive.move(bits);
    value = std::bit_cast<double>(bits);
  }
  void one(std::string& text) { archive.move(text); }
  void one(const Type*& type) { archive.move(type); }

  template <class T>
  void one(std::vector<T>& elements) {
    std::size_t size = elements.size();
    one(size);
    elements.resize(size);
    for (T& element : elements) one(element);
  }
  template <class T>
  void one(std::optional<T>& value) {
    bool present = value.has_value();
    one(present);
    if (present) one(value ? *value : value.emplace());
  }
  void one(Value& value) {
    std::size_t index = value.index();
    one(index);
    if (index != value.index()) {
      value = index == 1   ? Value(std::int64_t{})
              : index == 2 ? Value(std::uint64_t{})
              : index == 3 ? Value(0.0)
                           : Value(std::string());
    }
    std::visit([&](auto& alternative) { this->one(alternative); }, value);
  }

  void one(std::pair<std::string, Value>& parameter) { all(parameter.first, parameter.second); }
  void one(Annotation& use) { all(use.type, use.parameters); }
  void one(Verbatim& verbatim) { all(verbatim.language, verbatim.placement, verbatim.text); }
  void one(ValueAnnotations& values) {
    all(values.default_value, values.min, values.max, values.unit, values.min_is_integer,
        values.max_is_integer);
  }
  void one(Literal& literal) {
    all(literal.name, literal.value, literal.default_literal, literal.annotations);
  }
  void one(Element& element) { all(element.type, element.try_construct, element.external); }
  void one(Member& member) {
    all(member.name, member.type, member.id, member.hash_id, member.key, member.optional,
        member.must_understand, member.external, member.non_serialized, member.try_construct,
        member.labels, member.default_case, member.position, member.bit_count, member.values,
        member.annotations);
  }
  void one(Type& type) {
    all(type.name, type.kind, type.extensibility, type.extensibility_assumed, type.base,
        type.members, type.discriminator, type.literals, type.bit_bound, type.element, type.key,
        type.bound, type.dimensions, type.nested, type.autoid_hash, type.ignore_literal_names,
        type.topic_name, type.representations, type.values, type.verbatim, type.annotations);
  }
};

// A number ends in a comma, and has no digits if it is 0. A string is its size and its bytes.
struct ArchiveWriter {
  std::unordered_map<const Type*, std::uint64_t> numbers;
  std::string text;

  void move(std::int64_t number) {
    text.append(number == 0 ? "" : std::to_string(number)).append(",");
  }
  void move(const std::string& value) {
    move(static_cast<std::int64_t>(value.size()));
    text += value;
  }
  void move(const Type* type) {
    move(static_cast<std::int64_t>(!type ? 0
                                   : is_primitive(type->kind)
                                       ? static_cast<std::uint64_t>(type->kind)
                                       : numbers.at(type)));
  }
};

struct ArchiveReader {
  std::string_view rest;
  std::vector<Type*> types;

  static void require(bool holds) {
    if (!holds)
      throw TypeError("generated code is from another version of Gannet: run gannet-idl again");
  }
  std::uint64_t count() {
    std::int64_t number = 0;
    move(number);
    return static_cast<std::uint64_t>(number);
  }
  void move(std::int64_t& number) {
    number = 0;
    rest.remove_prefix(std::from_chars(rest.data(), rest.data() + rest.size(), number).ptr -
                       rest.data());
    require(rest.starts_with(','));
    rest.remove_prefix(1);
  }
  void move(std::string& value) {
    const std::uint64_t size = count();
    require(size <= rest.size());
    value = rest.substr(0, size);
    rest.remove_prefix(size);
  }
  void move(const Type*& type) {
    const std::uint64_t number = count();
    require(number < first_archived_type + types.size());
    type = number == 0                    ? nullptr
           : number < first_archived_type ? &primitive_type(static_cast<TypeKind>(number))
                                          : types[number - first_archived_type];
  }
};

}  // namespace

std::string write_archive(std::span<const Type* const> types) {
  ArchiveWriter writer;
  std::vector<const Type*> listed;
  for (const Type* root : types) {
    for (const Type* type : reachable_types(*root)) {
      if (!is_primitive(type->kind) &&
          writer.numbers.emplace(type, first_archived_type + listed.size()).second)
        listed.push_back(type);
    }
  }
  writer.move(std::int64_t{archive_version});
  writer.move(static_cast<std::int64_t>(listed.size()));
  for (const Type* type : listed) {
    Type copy = *type;
    Transfer<ArchiveWriter>{writer}.one(copy);
  }
  return writer.text;
}

std::shared_ptr<TypeLibrary> read_archive(std::string_view text) {
  auto library = std::make_shared<TypeLibrary>();
  ArchiveReader reader{.rest = text};
  ArchiveReader::require(reader.count() == archive_version);
  for (std::uint64_t left = reader.count(); left > 0; --left)
    reader.types.push_back(&library->add({}));
  for (Type* type : reader.types) Transfer<ArchiveReader>{reader}.one(*type);
  for (const Type* type : reader.types) {
    if (!type->name.empty() && type->kind != TypeKind::annotation) library->declare(*type);
  }
  return library;
}

}  // namespace gannet::xtypes
