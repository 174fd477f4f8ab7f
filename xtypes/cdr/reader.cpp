#include "xtypes/cdr/reader.hpp"

namespace gannet::xtypes::cdr {

bool Reader::get(wchar_t& value) noexcept {
  std::uint32_t code = 0;
  std::uint16_t unit = 0;
  if (!(rules_of(format_.dialect).long_wide_characters ? get(code) : get(unit))) return false;
  rejected |= code > UINT16_MAX;
  value = static_cast<wchar_t>(code | unit);
  return true;
}

bool Reader::get(long double& value) noexcept {
  Binary128 wide = 0;
  const std::byte* from = nullptr;
  if (!take(8, sizeof wide, from)) return false;
  std::memcpy(&wide, from, sizeof wide);
  if (format_.swapped) swap_elements(&wide, 1, sizeof wide);
  if (rules_of(format_.dialect).native_long_double) {
    long double native = 0;
    std::memcpy(&native, &wide, std::min(sizeof native, sizeof wide));
    wide = native;
  }
  value = static_cast<long double>(wide);
  return true;
}

bool Reader::wide_text(std::wstring* value, std::uint32_t bound, bool trim) {
  const std::size_t width = rules_of(format_.dialect).long_wide_characters ? 4 : 2;
  const bool counts_bytes = !rules_of(format_.dialect).wide_strings_count_units;
  std::uint32_t count = 0;
  if (!length(count, counts_bytes ? 1 : width) || (counts_bytes && count % 2 != 0)) return false;
  const std::byte* from = at_;
  at_ += counts_bytes ? count : count * width;
  if (value) value->clear();
  for (std::size_t units = 0; from != at_; from += width) {
    std::uint32_t code = width == 4 ? load<std::uint32_t>(from, format_.swapped)
                                    : load<std::uint16_t>(from, format_.swapped);
    if (code > 0x10ffff) return false;
    if (width == 2 && (code & 0xfc00) == 0xd800 && from + 2 != at_) {
      if (const std::uint32_t low = load<std::uint16_t>(from + 2, format_.swapped);
          (low & 0xfc00) == 0xdc00) {
        code = 0x10000 + ((code & 0x3ff) << 10 | (low & 0x3ff));
        from += 2;
      }
    }
    units += code > UINT16_MAX ? 2 : 1;
    if (bound != 0 && units > bound) {
      rejected |= !trim;
      // ROS 2 sends surrogates also in four bytes each, and half of a pair is no character.
      if (value && !value->empty() && value->back() >> 10 == 0xd800 >> 10 &&
          code >> 10 == 0xdc00 >> 10) {
        value->pop_back();
      }
      break;
    }
    if (value) *value += static_cast<wchar_t>(code);
  }
  return true;
}

// Passes over a vendor's own parameters and reserved ones, wherever they stand.
Next Reader::next_parameter(MemberHeader& header) noexcept {
  constexpr std::uint16_t short_id_mask = 0x3fff;
  constexpr std::uint16_t short_vendor_specific = 0x8000;
  constexpr std::uint32_t extended_vendor_specific = 0x80000000;
  for (const std::byte* from = nullptr; take(4, 4, from);) {
    const auto word = load<std::uint16_t>(from, format_.swapped);
    std::uint32_t size = load<std::uint16_t>(from + 2, format_.swapped);
    std::uint32_t id = word & short_id_mask;
    bool must_understand = (word & short_must_understand) != 0;
    bool foreign = (word & short_vendor_specific) != 0;
    if (id == list_end_id && !foreign) return Next::end;
    if (id == extended_id && !foreign) {
      if (size < 8 || !take(1, size, from)) break;
      const auto long_word = load<std::uint32_t>(from, format_.swapped);
      id = long_word & max_member_id;
      must_understand = (long_word & extended_must_understand) != 0;
      foreign = (long_word & extended_vendor_specific) != 0;
      size = load<std::uint32_t>(from + 4, format_.swapped);
    } else if (id > largest_short_id) {
      foreign = true;
      must_understand = false;
    }
    if (size > remaining() || (foreign && must_understand)) break;
    if (foreign) {
      at_ += size;
      continue;
    }
    header = {end_, origin_, id, must_understand};
    end_ = at_ + size;
    origin_ = at_;
    return Next::member;
  }
  return Next::malformed;
}

bool Reader::begin_optional(MemberHeader& header, bool& present) noexcept {
  if (format_.xcdr2) return get(present);
  if (next_parameter(header) != Next::member) return false;
  present = remaining() != 0;
  return true;
}

}  // namespace gannet::xtypes::cdr
