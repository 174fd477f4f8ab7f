#include "xtypes/typeobject/type_lookup.hpp"

#include <set>

#include "xtypes/typeobject/object_format.hpp"

namespace gannet::xtypes {
namespace object_format {
namespace {

// The operations' ids as peers have them: XTypes 1.2 prints their bytes the other way round.
constexpr std::uint32_t get_types = 0x018252d3;
constexpr std::uint32_t get_dependencies = 0x05aafb31;

constexpr std::uint32_t remote_ok = 0;
constexpr std::uint32_t remote_unknown_operation = 4;

constexpr std::string_view instance_prefix = "dds.builtin.TOS.";

struct LookupRequest {
  std::span<const std::byte> writer;
  std::int32_t sequence_high = 0;
  std::uint32_t sequence_low = 0;
  std::string_view instance;
  std::uint32_t operation = 0;
  std::vector<TypeId> ids;
  // How many dependencies earlier replies have listed: our continuation point.
  std::uint32_t listed = 0;
};

std::optional<LookupRequest> read_request(const Payload& payload) {
  StreamReader in(payload);
  LookupRequest request;
  const std::byte* writer = in.take(sizeof(GuidBytes));
  if (!writer || !in.format().version2) return std::nullopt;
  request.writer = {writer, sizeof(GuidBytes)};
  request.sequence_high = in.get<std::int32_t>();
  request.sequence_low = in.get<std::uint32_t>();
  request.instance = in.string();
  in.enter_delimited();
  request.operation = in.get<std::uint32_t>();
  if (request.operation == get_types || request.operation == get_dependencies) {
    read_members(in, [&](std::uint32_t member) {
      if (member == hashed_member_id("type_ids")) {
        read_sequence(in, [&] {
          const std::optional<TypeId> id = read_id(in);
          if (id && request.ids.size() < max_type_lookup_ids) request.ids.push_back(*id);
        });
      } else if (member == hashed_member_id("continuation_point") && in.get<std::uint32_t>() == 4) {
        for (int i = 0; i < 4; ++i) request.listed = request.listed << 8 | in.get<std::uint8_t>();
      }
    });
  }
  return in.failure() ? std::nullopt : std::optional(std::move(request));
}

// Only the prefix counts, since peers differ on the entity id. Cyclone DDS may name nobody.
bool addressed_to(std::string_view instance, const GuidBytes& server) {
  if (!instance.starts_with(instance_prefix)) return true;
  const std::string prefix = hexadecimal(std::span(server).first(12));
  const std::string_view named = instance.substr(instance_prefix.size(), prefix.size());
  return named.size() < prefix.size() || named == prefix ||
         named.find_first_not_of('0') == std::string_view::npos;
}

void write_types_result(StreamWriter& out, const TypeRegistry& registry,
                        const LookupRequest& request) {
  std::map<TypeId, const TypeObject*> objects;
  std::set<TypeId> answered;
  for (TypeId id : request.ids) {
    if (!answered.insert(whole(id)).second) continue;
    // A component goes whole, whichever of its types is asked for.
    id.component_index = std::min(id.component_size, 1U);
    for (; id.component_index <= id.component_size; ++id.component_index) {
      const TypeObject* object = registry.find_local(id);
      if (!object) break;
      objects.emplace(id, object);
    }
  }
  write_member(out, hashed_member_id("types"), [&] {
    write_sequence(out, objects, [&](const auto& pair) {
      write_id(out, pair.first);
      out.align(4);
      out.bytes(pair.second->bytes);
    });
  });
  write_member(out, hashed_member_id("complete_to_minimal"),
               [&] { out.delimited([&] { out.put<std::uint32_t>(0); }); });
}

void write_dependencies_result(StreamWriter& out, const TypeRegistry& registry,
                               const LookupRequest& request) {
  const auto all =
      dependencies_of(request.ids, [&](const TypeId& id) { return registry.find_local(id); });
  const std::size_t begin = std::min<std::size_t>(request.listed, all.size());
  const std::size_t end = std::min(begin + max_type_lookup_ids, all.size());
  write_member(out, hashed_member_id("dependent_typeids"),
               [&] { write_sized_ids(out, std::span(all).subspan(begin, end - begin)); });
  write_member(out, hashed_member_id("continuation_point"), [&] {
    const std::uint32_t length = end < all.size() ? 4 : 0;
    out.put(length);
    for (std::uint32_t i = length; i-- > 0;) out.put(static_cast<std::uint8_t>(end >> 8 * i));
  });
}

using ScannedObjects = std::map<TypeId, ScannedObject>;

// Whether a reply holds the whole component that begins with `first`, and its hash is right.
bool component_is_sound(const ScannedObjects& objects, const TypeId& first) {
  std::vector<TypeObject> blanked;
  for (TypeId id = first; id.component_index <= id.component_size; ++id.component_index) {
    const auto found = objects.find(id);
    if (found == objects.end()) return false;
    TypeObject& object = blanked.emplace_back(found->second.object);
    for (std::size_t i = 0; i < object.references.size(); ++i) {
      if (whole(object.references[i]) != whole(first)) continue;
      std::memset(&object.bytes[found->second.hash_offsets[i]], 0, sizeof(Hash));
    }
  }
  return hash_of_component(blanked) == first.hash;
}

bool keep_sound_objects(TypeRegistry& registry, const ScannedObjects& objects) {
  bool news = false;
  std::optional<TypeId> sound_component;
  for (const auto& [id, scanned] : objects) {
    if (id.component_index == 1 && component_is_sound(objects, id)) sound_component = whole(id);
    const bool sound = id.component_size == 0 ? hash_of(scanned.object.bytes) == id.hash
                                              : sound_component == whole(id);
    if (sound && registry.remember(id, scanned.object)) news = true;
  }
  return news;
}

}  // namespace
}  // namespace object_format

std::vector<std::byte> make_type_request(const GuidBytes& writer, std::int64_t sequence_number,
                                         const GuidBytes& server, std::span<const TypeId> ids) {
  using namespace object_format;
  std::vector<std::byte> body;
  StreamWriter out(body);
  out.bytes(writer);
  out.put(static_cast<std::int32_t>(sequence_number >> 32));
  out.put(static_cast<std::uint32_t>(sequence_number));
  out.string(std::string(instance_prefix) + hexadecimal(server));
  out.delimited([&] {
    out.put(get_types);
    out.delimited([&] {
      write_member(out, hashed_member_id("type_ids"), [&] {
        write_sequence(out, ids.first(std::min(ids.size(), max_type_lookup_ids)),
                       [&](const TypeId& id) { write_id(out, id); });
      });
    });
  });
  out.align(4);
  return body;
}

std::optional<std::vector<std::byte>> answer_type_request(const TypeRegistry& registry,
                                                          const GuidBytes& server,
                                                          const Payload& request) {
  using namespace object_format;
  const std::optional<LookupRequest> call = read_request(request);
  if (!call || !addressed_to(call->instance, server)) return std::nullopt;
  const bool known = call->operation == get_types || call->operation == get_dependencies;
  std::vector<std::byte> body;
  StreamWriter out(body);
  out.bytes(call->writer);
  out.put(call->sequence_high);
  out.put(call->sequence_low);
  out.put(known ? remote_ok : remote_unknown_operation);
  out.delimited([&] {
    out.put(call->operation);
    if (!known) return;
    out.delimited([&] {
      out.put(remote_ok);
      out.delimited([&] {
        call->operation == get_types ? write_types_result(out, registry, *call)
                                     : write_dependencies_result(out, registry, *call);
      });
    });
  });
  out.align(4);
  return body;
}

bool absorb_type_reply(TypeRegistry& registry, const Payload& reply) {
  using namespace object_format;
  StreamReader in(reply);
  in.take(sizeof(GuidBytes) + 8);
  if (!in.format().version2 || in.get<std::uint32_t>() != remote_ok) return false;
  in.enter_delimited();
  if (in.get<std::uint32_t>() != get_types) return false;
  in.enter_delimited();
  if (in.get<std::uint32_t>() != remote_ok) return false;

  ScannedObjects objects;
  std::map<TypeId, TypeId> complete_of_minimal;
  read_members(in, [&](std::uint32_t member) {
    if (member == hashed_member_id("types")) {
      read_sequence(in, [&] {
        const std::optional<TypeId> id = read_id(in);
        std::optional<ScannedObject> object = scan_object(in);
        if (id && object) objects.emplace(*id, std::move(*object));
      });
    } else if (member == hashed_member_id("complete_to_minimal")) {
      read_sequence(in, [&] {
        const std::optional<TypeId> complete = read_id(in);
        const std::optional<TypeId> minimal = read_id(in);
        if (complete && minimal && complete->equivalence == Equivalence::complete &&
            minimal->equivalence == Equivalence::minimal) {
          complete_of_minimal.emplace(*minimal, *complete);
        }
      });
    }
  });
  bool news = keep_sound_objects(registry, objects);
  for (const auto& [minimal, complete] : complete_of_minimal) {
    if (objects.contains(complete) && registry.remember_complete(minimal, complete)) news = true;
  }
  return news;
}

}  // namespace gannet::xtypes
