// From the model to TypeObjects.
#include <unordered_map>

#include "xtypes/model/unicode.hpp"
#include "xtypes/typeobject/object_format.hpp"

namespace gannet::xtypes {
namespace object_format {
namespace {

using IdTable = std::unordered_map<const Type*, TypeId>;

bool fully_descriptive(const Type& type) {
  return type.name.empty() && (!type.element.type || fully_descriptive(*type.element.type)) &&
         (!type.key.type || fully_descriptive(*type.key.type));
}

std::uint16_t flag_if(bool condition, std::uint16_t flag) { return condition ? flag : 0; }

template <class Holder>
std::uint16_t holder_flags(const Holder& holder) {
  return static_cast<std::uint16_t>(static_cast<unsigned>(holder.try_construct) + 1) |
         flag_if(holder.external, is_external);
}

std::uint16_t type_flags(const Type& type) {
  if (type.kind == TypeKind::enumeration || type.kind == TypeKind::bitmask) {
    // Cyclone DDS refuses these types unless they have one of the two.
    return type.extensibility == Extensibility::final ? is_final : is_appendable;
  }
  if (!is_aggregate(type.kind)) return 0;
  return static_cast<std::uint16_t>(is_final << static_cast<unsigned>(type.extensibility)) |
         flag_if(type.nested, is_nested) | flag_if(type.autoid_hash, is_autoid_hash);
}

template <class Item, class Projection>
std::vector<const Item*> sorted_by(const std::vector<Item>& items, Projection projection) {
  std::vector<const Item*> sorted;
  sorted.reserve(items.size());
  for (const Item& item : items) sorted.push_back(&item);
  // Equal items keep their order, which is that of their addresses.
  std::ranges::sort(sorted, {},
                    [&](const Item* item) { return std::pair(projection(*item), item); });
  return sorted;
}

template <class Number>
Number number_of(const Value& value) {
  return std::visit(
      []<class Held>(const Held& held) {
        if constexpr (std::is_arithmetic_v<Held>) return static_cast<Number>(held);
        return Number{};
      },
      value);
}

// Writes one TypeObject. A type that `ids` lacks is written as zeros and listed in `parts`.
class ObjectWriter {
 public:
  ObjectWriter(const Type& type, Equivalence equivalence, const IdTable& ids)
      : equivalence_(equivalence), ids_(ids) {
    out_.delimited([&] {
      out_.put(equivalence);
      out_.put(type.kind);
      if (type.kind == TypeKind::bitmask || type.kind == TypeKind::bitset) {
        out_.delimited([&] { write_type(type); });
      } else {
        write_type(type);
      }
    });
  }

  TypeObject object;
  // The named types that the object mentions.
  std::vector<const Type*> parts;

 private:
  bool complete() const { return equivalence_ == Equivalence::complete; }

  TypeId id_of(const Type& type) const {
    const auto known = ids_.find(&type);
    return known != ids_.end() ? known->second : TypeId{equivalence_};
  }

  template <class Content>
  void optional(bool present, Content&& content) {
    out_.put(present);
    if (present) content();
  }

  void write_type(const Type& type) {
    out_.put(type_flags(type));
    switch (type.kind) {
      case TypeKind::alias:
        return write_alias(type);
      case TypeKind::structure:
        return write_structure(type);
      case TypeKind::union_:
        return write_union(type);
      case TypeKind::bitset:
        return write_bitset(type);
      case TypeKind::annotation:
        return write_annotation_type(type);
      default:
        return write_enumerated(type);
    }
  }

  void write_identifier(const Type& type) {
    if (!type.name.empty()) {
      parts.push_back(&type);
      object.references.push_back(id_of(type));
      return write_id(out_, object.references.back());
    }
    if (is_primitive(type.kind)) return out_.put(type.kind);
    const bool array = type.kind == TypeKind::array;
    // Cyclone DDS goes by an array's total size, where annex B goes by each dimension.
    const bool large = (array ? element_count(type) : type.bound) > 255;
    const auto write_bound = [&](std::uint32_t bound) {
      large ? out_.put(bound) : out_.put(static_cast<std::uint8_t>(bound));
    };
    const std::uint8_t small = type.kind == TypeKind::string8    ? small_string8
                               : type.kind == TypeKind::string16 ? small_string16
                               : type.kind == TypeKind::sequence ? small_sequence
                               : array                           ? small_array
                                                                 : small_map;
    out_.put(static_cast<std::uint8_t>(small + (large ? 1 : 0)));
    if (!type.element.type) return write_bound(type.bound);
    out_.put(fully_descriptive(type) ? both_equivalences : static_cast<std::uint8_t>(equivalence_));
    out_.put(holder_flags(type.element));
    if (array) {
      out_.put(static_cast<std::uint32_t>(type.dimensions.size()));
      for (const std::uint32_t dimension : type.dimensions) write_bound(dimension);
    } else {
      write_bound(type.bound);
    }
    write_identifier(*type.element.type);
    if (type.kind != TypeKind::map) return;
    out_.put(holder_flags(type.key));
    write_identifier(*type.key.type);
  }

  void write_name_hash(std::string_view name) {
    const std::uint32_t hash = name_hash(name);
    for (int shift = 24; shift >= 0; shift -= 8) out_.put(static_cast<std::uint8_t>(hash >> shift));
  }

  // An AnnotationParameterValue.
  void write_value(const Type* type, const Value& value) {
    const TypeKind actual = type ? resolve(*type).kind : TypeKind::string8;
    const TypeKind kind = actual == TypeKind::bitmask ? holder_kind(*type) : actual;
    const auto* text = std::get_if<std::string>(&value);
    out_.put(kind);
    if (kind == TypeKind::string8) return out_.string(text ? text->substr(0, 128) : "");
    if (kind == TypeKind::string16) {
      const std::u16string wide = to_utf16(text ? *text : "").substr(0, 128);
      out_.put(static_cast<std::uint32_t>(2 * wide.size()));
      return out_.numbers(wide.data(), wide.size(), 2);
    }
    if (kind == TypeKind::float32) return out_.put(number_of<float>(value));
    if (kind == TypeKind::float64) return out_.put(number_of<double>(value));
    if (kind == TypeKind::float128) return out_.put(number_of<Binary128>(value));
    switch (kind == TypeKind::enumeration ? 4 : primitive_size(kind)) {
      case 1:
        return out_.put(number_of<std::uint8_t>(value));
      case 2:
        return out_.put(number_of<std::uint16_t>(value));
      case 8:
        return out_.put(number_of<std::uint64_t>(value));
      default:  // also the empty DHEADER of an extended value
        return out_.put(number_of<std::uint32_t>(value));
    }
  }

  // In the type that the constant has by itself, and not the member's, as Cyclone DDS does.
  void write_limit(const Value& limit) {
    const auto number = number_of<long double>(limit);
    const TypeKind kind = std::holds_alternative<double>(limit)        ? TypeKind::float64
                          : number >= INT32_MIN && number <= INT32_MAX ? TypeKind::int32
                          : number <= INT64_MAX                        ? TypeKind::int64
                                                                       : TypeKind::uint64;
    write_value(&primitive_type(kind), limit);
  }

  void write_custom_annotations(const std::vector<Annotation>& annotations) {
    optional(!annotations.empty(), [&] {
      const auto sorted = sorted_by(annotations, [&](auto& use) { return id_of(*use.type); });
      write_sequence(out_, sorted, [&](const Annotation* use) {
        out_.delimited([&] {
          write_identifier(*use->type);
          optional(!use->parameters.empty(), [&] { write_parameters(*use); });
        });
      });
    });
  }

  void write_parameters(const Annotation& use) {
    const auto sorted = sorted_by(use.parameters, [](auto& pair) { return name_hash(pair.first); });
    write_sequence(out_, sorted, [&](const auto* parameter) {
      out_.delimited([&] {
        write_name_hash(parameter->first);
        const Member* declared = find_member(*use.type, parameter->first);
        write_value(declared ? declared->type : nullptr, parameter->second);
      });
    });
  }

  void write_member_annotations(const Member& member) {
    const ValueAnnotations& values = member.values;
    optional(!values.unit.empty() || values.min || values.max || member.hash_id, [&] {
      out_.delimited([&] {
        optional(!values.unit.empty(), [&] { out_.string(values.unit); });
        optional(values.min.has_value(), [&] { write_limit(values.written_min()); });
        optional(values.max.has_value(), [&] { write_limit(values.written_max()); });
        optional(member.hash_id.has_value(), [&] { out_.string(*member.hash_id); });
      });
    });
    write_custom_annotations(member.annotations);
  }

  void write_member_detail(const Member& member) {
    if (!complete()) return write_name_hash(member.name);
    out_.string(member.name);
    write_member_annotations(member);
  }

  void write_type_detail(const Type& type) {
    if (!complete()) return;
    // There is room for one. ROS 2's comments are left out, so that they do not change the hash.
    const auto verbatim = std::ranges::find_if(
        type.verbatim, [](const Verbatim& each) { return each.language != "comment"; });
    optional(verbatim != type.verbatim.end(), [&] {
      out_.delimited([&] {
        out_.put(true);
        out_.string(verbatim->placement.substr(0, 32));
        out_.string(verbatim->language.substr(0, 32));
        out_.string(verbatim->text);
      });
    });
    write_custom_annotations(type.annotations);
    out_.string(type.name);
  }

  void write_alias(const Type& type) {
    out_.delimited([&] { write_type_detail(type); });
    out_.delimited([&] {
      out_.put<std::uint16_t>(0);
      write_identifier(*type.base);
      if (complete()) write_member_annotations({.type = type.base, .values = type.values});
    });
  }

  void write_structure(const Type& type) {
    out_.delimited([&] {
      type.base ? write_identifier(*type.base) : out_.put(TypeKind::none);
      write_type_detail(type);
    });
    auto members = sorted_by(type.members, [](const Member&) { return 0; });
    std::erase_if(members, [](const Member* member) { return member->non_serialized; });
    write_sequence(out_, members, [&](const Member* member) {
      out_.delimited([&] {
        out_.put(member->id);
        out_.put<std::uint16_t>(
            holder_flags(*member) | flag_if(member->optional, is_optional) |
            flag_if(member->key, is_key) |
            flag_if(member->key || member->must_understand, is_must_understand));
        write_identifier(*member->type);
        write_member_detail(*member);
      });
    });
  }

  void write_union(const Type& type) {
    out_.delimited([&] { write_type_detail(type); });
    out_.delimited([&] {
      out_.put<std::uint16_t>(holder_flags(type.discriminator) | is_must_understand |
                              flag_if(type.discriminator.key, is_key));
      write_identifier(*type.discriminator.type);
      if (!complete()) return;
      out_.put(false);
      write_custom_annotations(type.discriminator.annotations);
    });
    // Every release of Cyclone DDS numbers cases from 0, and refuses a union whose ids and names
    // pair up otherwise. The ids reach the data only in a mutable union, which it does not have.
    bool from_zero = type.extensibility != Extensibility::mutable_;
    std::uint32_t index = 0;
    write_sequence(out_, type.members, [&](const Member& member) {
      from_zero = from_zero && member.id == ++index;
      out_.delimited([&] {
        out_.put(from_zero ? member.id - 1 : member.id);
        out_.put<std::uint16_t>(holder_flags(member) | flag_if(member.default_case, is_default));
        write_identifier(*member.type);
        out_.put(static_cast<std::uint32_t>(member.labels.size()));
        for (const std::int64_t label : member.labels) out_.put(static_cast<std::int32_t>(label));
        write_member_detail(member);
      });
    });
  }

  void write_enumerated(const Type& type) {
    out_.delimited([&] {
      out_.put(type.bit_bound);
      write_type_detail(type);
    });
    const auto sorted = sorted_by(type.literals, [](auto& literal) { return literal.value; });
    write_sequence(out_, sorted, [&](const Literal* literal) {
      out_.delimited([&] {
        if (type.kind == TypeKind::enumeration) {
          out_.delimited([&] {
            out_.put(literal->value);
            out_.put(flag_if(literal->default_literal, is_default));
          });
        } else {
          out_.put(static_cast<std::uint16_t>(literal->value));
          out_.put<std::uint16_t>(0);
        }
        write_member_detail({.name = literal->name, .annotations = literal->annotations});
      });
    });
  }

  void write_bitset(const Type& type) {
    out_.delimited([&] { write_type_detail(type); });
    // Positions imply the padding between fields, but not that behind the last.
    auto fields = all_members(type);
    const Member* last = fields.empty() ? nullptr : fields.back();
    std::erase_if(fields,
                  [&](const Member* field) { return field->name.empty() && field != last; });
    write_sequence(out_, fields, [&](const Member* field) {
      out_.delimited([&] {
        out_.put(field->position);
        out_.put<std::uint16_t>(0);
        out_.put(field->bit_count);
        out_.put(field->type ? holder_kind(*field->type) : TypeKind::uint64);
        write_member_detail(*field);
      });
    });
  }

  void write_annotation_type(const Type& type) {
    out_.delimited([&] {
      if (complete()) out_.string(type.name);
    });
    const auto sorted = sorted_by(type.members, [&](const Member& member) {
      return complete() ? 0 : name_hash(member.name);
    });
    write_sequence(out_, sorted, [&](const Member* member) {
      out_.delimited([&] {
        out_.put<std::uint16_t>(0);
        write_identifier(*member->type);
        complete() ? out_.string(member->name) : write_name_hash(member->name);
        if (member->values.default_value) {
          return write_value(member->type, *member->values.default_value);
        }
        out_.put(TypeKind::none);
        out_.put<std::uint32_t>(0);
      });
    });
  }

  Equivalence equivalence_;
  const IdTable& ids_;
  StreamWriter out_{object.bytes};
};

// Tarjan's algorithm, which completes each strongly connected component after those it refers to.
class ObjectGraph {
 public:
  explicit ObjectGraph(Equivalence equivalence) : equivalence_(equivalence) {}

  TypeObjects describe(const Type& root) && {
    visit(root);
    return {ids_.at(&root), std::move(objects_)};
  }

 private:
  // Gives the lowest place on the stack that the type reaches.
  std::size_t visit(const Type& type) {
    const std::size_t place = stack_.size();
    stack_.push_back(&type);
    const std::vector<const Type*> parts = ObjectWriter(type, equivalence_, ids_).parts;
    std::size_t lowest = SIZE_MAX;
    for (const Type* part : parts) {
      if (ids_.contains(part)) continue;
      const auto open = static_cast<std::size_t>(std::ranges::find(stack_, part) - stack_.begin());
      lowest = std::min(lowest, open < stack_.size() ? open : visit(*part));
    }
    if (lowest < place) return lowest;
    if (lowest == place) {
      add_component({stack_.begin() + static_cast<std::ptrdiff_t>(place), stack_.end()});
    } else {
      TypeObject object = ObjectWriter(type, equivalence_, ids_).object;
      ids_[&type] = {equivalence_, hash_of(object.bytes)};
      objects_.emplace(ids_[&type], std::move(object));
    }
    stack_.resize(place);
    return SIZE_MAX;
  }

  void add_component(std::vector<const Type*> types) {
    if (types.size() > max_component_size) {
      throw TypeError(types[0]->name + ": more than " + std::to_string(max_component_size) +
                      " types refer to each other");
    }
    std::ranges::sort(types, {}, &Type::name);
    const auto write_all = [&](const Hash& hash) {
      const auto size = static_cast<std::uint32_t>(types.size());
      for (std::uint32_t i = 0; i < size; ++i) ids_[types[i]] = {equivalence_, hash, size, i + 1};
      std::vector<TypeObject> objects;
      objects.reserve(size);
      for (const Type* type : types) {
        objects.push_back(ObjectWriter(*type, equivalence_, ids_).object);
      }
      return objects;
    };
    std::vector<TypeObject> objects = write_all(hash_of_component(write_all({})));
    for (std::size_t i = 0; i < types.size(); ++i) {
      objects_.emplace(ids_[types[i]], std::move(objects[i]));
    }
  }

  Equivalence equivalence_;
  IdTable ids_;
  std::vector<const Type*> stack_;
  std::map<TypeId, TypeObject> objects_;
};

}  // namespace
}  // namespace object_format

TypeObjects to_type_objects(const Type& type, Equivalence equivalence) {
  if (type.name.empty())
    throw TypeError(type_name(type) + " is a plain type: it has no TypeObject");
  return object_format::ObjectGraph(equivalence).describe(type);
}

}  // namespace gannet::xtypes
