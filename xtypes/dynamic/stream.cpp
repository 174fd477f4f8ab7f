#include "xtypes/dynamic/stream.hpp"

#include "xtypes/model/type.hpp"

namespace gannet::xtypes {

void copy_numbers(void* to, const void* from, std::size_t count, std::size_t width,
                  bool swap) noexcept {
  if (count == 0) return;
  if (!swap || width == 1) {
    std::memcpy(to, from, count * width);
    return;
  }
  const auto* source = static_cast<const std::byte*>(from);
  auto* target = static_cast<std::byte*>(to);
  for (std::size_t offset = 0; offset < count * width; offset += width) {
    std::reverse_copy(source + offset, source + offset + width, target + offset);
  }
}

std::byte* StreamWriter::extend(std::size_t count) {
  size_ += count;
  if (growing_) {
    growing_->resize(size_);
    room_ = *growing_;
  }
  return size_ <= room_.size() && count != 0 ? room_.data() + size_ - count : nullptr;
}

void StreamWriter::align(std::size_t width) {
  const std::size_t padding = format_.padding(size_ - origin, width);
  if (std::byte* room = extend(padding)) std::memset(room, 0, padding);
}

void StreamWriter::numbers(const void* values, std::size_t count, std::size_t width) {
  if (count == 0) return;
  align(width);
  if (std::byte* room = extend(count * width)) {
    copy_numbers(room, values, count, width, format_.swapped());
  }
}

void StreamWriter::string(std::string_view text) {
  put(static_cast<std::uint32_t>(text.size() + 1));
  numbers(text.data(), text.size(), 1);
  put('\0');
}

void StreamWriter::insert(std::size_t offset, std::size_t count) {
  const std::size_t moved = size_ - offset;
  if (extend(count)) std::memmove(room_.data() + offset + count, room_.data() + offset, moved);
}

std::string_view StreamReader::string() noexcept {
  const auto size = get<std::uint32_t>();
  const auto* text = reinterpret_cast<const char*>(take(size));
  // Some senders give an empty string no terminator.
  if (!text || size == 0) return {};
  if (text[size - 1] != '\0') fail("a string has no terminator");
  return {text, size - 1};
}

StreamReader::Outside StreamReader::enter(std::size_t size) noexcept {
  const Outside outside{end_, origin_};
  if (size > remaining()) {
    fail("a length runs past the end of the data");
  } else {
    end_ = position_ + size;
  }
  return outside;
}

StreamReader::Outside StreamReader::enter(const MemberHeader& header) noexcept {
  const Outside outside = enter(header.size);
  if (!format_.version2) origin_ = position_;
  return outside;
}

void StreamReader::leave(const Outside& outside) noexcept {
  position_ = end_;
  end_ = outside.end;
  if (!format_.rules().keeps_member_origin) origin_ = outside.origin;
}

bool StreamReader::next_member(MemberHeader& header) noexcept {
  if (!format_.version2) return next_parameter(header);
  if (exhausted(4)) return false;
  const auto word = get<std::uint32_t>();
  header.id = word & max_member_id;
  header.must_understand = word >> 31 != 0;
  const unsigned length_code = word >> 28 & 7;
  if (length_code < 4) {
    header.size = std::size_t{1} << length_code;
  } else if (length_code == 4) {
    header.size = get<std::uint32_t>();
  } else {
    // The length is also the member's first word.
    const std::size_t unit = length_code == 5 ? 1 : length_code == 6 ? 4 : 8;
    header.size = 4 + unit * get<std::uint32_t>();
    if (!failure_) position_ -= 4;
  }
  return !failure_;
}

bool StreamReader::next_parameter(MemberHeader& header) noexcept {
  while (!failure_) {
    take(format_.padding(position_ - origin_, 4));
    const auto word = get<std::uint16_t>();
    header.size = get<std::uint16_t>();
    header.id = word & 0x3fffU;
    header.must_understand = (word & parameter_id::must_understand) != 0;
    bool foreign = (word & parameter_id::vendor_specific) != 0;
    if (!foreign && header.id == parameter_id::list_end) return false;
    if (!foreign && header.id == parameter_id::extended) {
      const Outside outside = enter(header.size);
      const auto long_word = get<std::uint32_t>();
      header.size = get<std::uint32_t>();
      leave(outside);
      header.id = long_word & max_member_id;
      header.must_understand = (long_word >> 16 & parameter_id::must_understand) != 0;
      foreign = (long_word >> 16 & parameter_id::vendor_specific) != 0;
    } else if (header.id > parameter_id::last_short) {
      foreign = true;
      header.must_understand = false;
    }
    // No member has such an id, so the caller skips it or fails to understand it.
    if (foreign) header.id = max_member_id + 1;
    if (!foreign || header.must_understand) return !failure_;
    take(header.size);
  }
  return false;
}

}  // namespace gannet::xtypes
