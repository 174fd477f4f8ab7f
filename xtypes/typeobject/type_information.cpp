#include "xtypes/typeobject/type_information.hpp"

#include "xtypes/typeobject/object_format.hpp"

namespace gannet::xtypes {
namespace {

constexpr std::uint32_t minimal_information_id = 0x1001;
constexpr std::uint32_t complete_information_id = 0x1002;

// A TypeIdentifierWithDependencies.
void write_announcement(StreamWriter& out, const TypeObjects& type) {
  auto dependencies = object_format::dependencies_of(
      {&type.id, 1}, [&](const TypeId& id) { return &type.objects.at(id); });
  out.delimited([&] {
    out.delimited([&] {
      object_format::write_id(out, type.id);
      out.put(static_cast<std::uint32_t>(type.objects.at(type.id).bytes.size()));
    });
    out.put(static_cast<std::int32_t>(dependencies.size()));
    dependencies.resize(std::min(dependencies.size(), max_announced_dependencies));
    object_format::write_sized_ids(out, dependencies);
  });
}

std::optional<TypeId> read_sized_id(StreamReader& in, Equivalence expected) {
  const auto outside = in.enter_delimited();
  const std::optional<TypeId> id = object_format::read_id(in);
  in.leave(outside);
  return id && id->equivalence == expected ? id : std::nullopt;
}

std::optional<TypeId> read_announcement(StreamReader& in, Equivalence equivalence,
                                        std::vector<TypeId>& dependencies) {
  const auto outside = in.enter_delimited();
  const std::optional<TypeId> id = read_sized_id(in, equivalence);
  in.get<std::int32_t>();
  object_format::read_sequence(in, [&] {
    const std::optional<TypeId> dependency = read_sized_id(in, equivalence);
    const auto kept = std::ranges::count(dependencies, equivalence, &TypeId::equivalence);
    if (dependency && std::cmp_less(kept, max_announced_dependencies)) {
      dependencies.push_back(*dependency);
    }
  });
  in.leave(outside);
  // A whole component does not say which of its types is the topic's.
  if (id && id->component_size != 0 && id->component_index == 0) return std::nullopt;
  return id;
}

}  // namespace

std::vector<std::byte> serialize_type_information(const TypeObjects& minimal,
                                                  const TypeObjects& complete) {
  std::vector<std::byte> value;
  StreamWriter out(value);
  out.delimited([&] {
    using object_format::write_member;
    write_member(out, minimal_information_id, [&] { write_announcement(out, minimal); });
    write_member(out, complete_information_id, [&] { write_announcement(out, complete); });
  });
  return value;
}

std::optional<TypeInformation> parse_type_information(std::span<const std::byte> value,
                                                      bool little_endian) {
  StreamReader in(value, {.order = little_endian ? std::endian::little : std::endian::big});
  TypeInformation information;
  object_format::read_members(in, [&](std::uint32_t id) {
    if (id == minimal_information_id) {
      information.minimal = read_announcement(in, Equivalence::minimal, information.dependencies);
    } else if (id == complete_information_id) {
      information.complete = read_announcement(in, Equivalence::complete, information.dependencies);
    }
  });
  if (in.failure() || (!information.minimal && !information.complete)) return std::nullopt;
  return information;
}

}  // namespace gannet::xtypes
