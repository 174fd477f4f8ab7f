#include "xtypes/cdr/writer.hpp"

#include <algorithm>

namespace gannet::xtypes::cdr {

void swap_elements(void* data, std::size_t count, std::size_t size) noexcept {
  auto* element = static_cast<std::byte*>(data);
  for (std::size_t i = 0; i < count; ++i, element += size) {
    switch (size) {
      case 2:
        store(element, load<std::uint16_t>(element, true), false);
        break;
      case 4:
        store(element, load<std::uint32_t>(element, true), false);
        break;
      case 8:
        store(element, load<std::uint64_t>(element, true), false);
        break;
      default:
        std::reverse(element, element + size);
    }
  }
}

bool Writer::put(wchar_t value) noexcept {
  const auto code = std::bit_cast<std::uint32_t>(value);
  if (code > UINT16_MAX) return false;
  return rules_of(format_.dialect).long_wide_characters ? put(code)
                                                        : put(static_cast<std::uint16_t>(code));
}

bool Writer::put(long double value) noexcept {
  const Binary128 wide = value;
  std::byte* to = nullptr;
  if (!claim(8, sizeof wide, to)) return false;
  std::memcpy(to, &wide, sizeof wide);
  if (format_.swapped) swap_elements(to, 1, sizeof wide);
  return true;
}

bool Writer::claim(std::size_t width, std::size_t size, std::byte*& data) noexcept {
  return width == 1   ? claim<1>(size, data)
         : width == 2 ? claim<2>(size, data)
         : width == 4 ? claim<4>(size, data)
                      : claim<8>(size, data);
}

bool Writer::wide_text(std::wstring_view value, std::uint32_t bound) noexcept {
  std::size_t units = value.size();
  for (const wchar_t character : value) {
    if (static_cast<std::uint32_t>(character) > 0x10ffff) return false;
    if (character > UINT16_MAX) ++units;
  }
  if (bound != 0 && units > bound) return false;
  if (rules_of(format_.dialect).long_wide_characters) {
    return length(value.size(), 0) && numbers<4>(value.data(), 4 * value.size());
  }
  return length(2 * units, 0) && std::ranges::all_of(value, [&](wchar_t character) {
           if (character <= UINT16_MAX) return put(static_cast<std::uint16_t>(character));
           return put(static_cast<std::uint16_t>(0xd800 + ((character - 0x10000) >> 10))) &&
                  put(static_cast<std::uint16_t>(0xdc00 + (character & 0x3ff)));
         });
}

bool Writer::empty_parameter(std::uint16_t id) noexcept {
  if (!put(std::uint32_t{0})) return false;
  store(at_ - 4, id, format_.swapped);
  return true;
}

bool Writer::begin_parameter(OpenMember& member, std::uint32_t tag) noexcept {
  member.extended |= (tag & max_member_id) > largest_short_id;
  std::byte* header = nullptr;
  if (!claim(4, member.extended ? 12 : 4, header)) return false;
  member.value = at_;
  member.tag = tag;
  member.outer_origin = std::exchange(origin_, at_);
  return true;
}

bool Writer::end_parameter(const OpenMember& member) noexcept {
  const auto size = static_cast<std::uint32_t>(at_ - member.value);
  const std::uint32_t id = member.tag & max_member_id;
  std::byte* const header = member.value - (member.extended ? 12 : 4);
  origin_ = member.outer_origin;
  if (!member.extended && size <= UINT16_MAX) {
    const std::uint32_t flag = member.tag > max_member_id ? short_must_understand : 0;
    store(header, static_cast<std::uint16_t>(id | flag), format_.swapped);
    store(header + 2, static_cast<std::uint16_t>(size), format_.swapped);
    return true;
  }
  if (!member.extended) {
    // Alignment starts afresh at the value, so it may move.
    std::byte* gained = nullptr;
    if (!claim(1, 8, gained)) return false;
    std::memmove(member.value + 8, member.value, size);
  }
  // Fast DDS 3 takes a flag here for part of the id, so a key goes without the one that it implies.
  const std::uint32_t flag =
      (member.tag & must_understand_flag) != 0 ? extended_must_understand : 0;
  store<std::uint16_t>(header, extended_id | short_must_understand, format_.swapped);
  store<std::uint16_t>(header + 2, 8, format_.swapped);
  store(header + 4, id | flag, format_.swapped);
  store(header + 8, size, format_.swapped);
  return true;
}

}  // namespace gannet::xtypes::cdr
