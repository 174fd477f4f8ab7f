#include "xtypes/typeobject/object_format.hpp"

#include <charconv>
#include <set>

#include "xtypes/model/digest.hpp"

namespace gannet::xtypes {
namespace object_format {

Hash hash_of(std::span<const std::byte> bytes) noexcept {
  Hash hash;
  std::memcpy(hash.data(), md5(bytes).data(), hash.size());
  return hash;
}

Hash hash_of_component(const std::vector<TypeObject>& objects) {
  // Cyclone DDS, the one peer that makes these, hashes the sequence without a DHEADER.
  std::vector<std::byte> bytes;
  StreamWriter out(bytes);
  out.put(static_cast<std::uint32_t>(objects.size()));
  for (const TypeObject& object : objects) {
    out.align(4);
    out.bytes(object.bytes);
  }
  return hash_of(bytes);
}

std::string hexadecimal(std::span<const std::byte> bytes) {
  constexpr std::string_view digits = "0123456789abcdef";
  std::string text;
  for (const std::byte byte : bytes) {
    text += digits[std::to_integer<unsigned>(byte) >> 4];
    text += digits[std::to_integer<unsigned>(byte) & 15];
  }
  return text;
}

void write_id(StreamWriter& out, const TypeId& id) {
  const auto write_hash = [&] {
    out.put(id.equivalence);
    out.bytes(id.hash);
  };
  if (id.component_size == 0) return write_hash();
  out.put(component);
  out.delimited([&] {
    write_hash();
    out.put(id.component_size);
    out.put(id.component_index);
  });
}

std::vector<std::pair<TypeId, std::uint32_t>> dependencies_of(
    std::span<const TypeId> roots, const std::function<const TypeObject*(const TypeId&)>& find) {
  std::set<TypeId> seen;
  std::vector<std::pair<TypeId, std::uint32_t>> found;
  const auto note = [&](const TypeId& id) {
    if (seen.insert(whole(id)).second) found.emplace_back(whole(id), 0);
  };
  for (const TypeId& root : roots) note(root);
  const std::size_t root_count = found.size();
  // The list grows while it is walked, nearest types first.
  for (std::size_t next = 0; next < found.size();) {
    const std::size_t index = next++;
    TypeId id = found[index].first;
    do {
      if (id.component_size != 0) ++id.component_index;
      const TypeObject* object = find(id);
      if (!object) break;
      found[index].second += static_cast<std::uint32_t>(object->bytes.size());
      for (const TypeId& reference : object->references) note(reference);
    } while (id.component_index < id.component_size);
  }
  found.erase(found.begin(), found.begin() + static_cast<std::ptrdiff_t>(root_count));
  return found;
}

void write_sized_ids(StreamWriter& out, std::span<const std::pair<TypeId, std::uint32_t>> ids) {
  write_sequence(out, ids, [&](const auto& id) {
    out.delimited([&] {
      write_id(out, id.first);
      out.put(id.second);
    });
  });
}

}  // namespace object_format

std::string to_string(const TypeId& id) {
  std::string text = id.equivalence == Equivalence::minimal ? "minimal:" : "complete:";
  text += object_format::hexadecimal(id.hash);
  if (id.component_size != 0) {
    text += '#' + std::to_string(id.component_index) + '/' + std::to_string(id.component_size);
  }
  return text;
}

std::uint32_t name_hash(std::string_view name) noexcept {
  std::uint32_t hash = 0;
  if (name.starts_with('#')) {
    std::from_chars(name.data() + 1, name.data() + name.size(), hash, 16);
    return hash;
  }
  const auto digest = object_format::hash_of(std::as_bytes(std::span(name)));
  for (std::size_t i = 0; i < 4; ++i) hash = hash << 8 | std::to_integer<std::uint32_t>(digest[i]);
  return hash;
}

}  // namespace gannet::xtypes
