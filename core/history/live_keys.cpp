#include "core/history/live_keys.hpp"

#include <algorithm>
#include <new>
#include <utility>

#include "core/memory/memory_cap.hpp"

namespace gannet::core {

void LiveKeys::reserve(std::size_t count, Key key) noexcept {
  constexpr std::size_t most_a_line = 5;  // beyond that, too many are not at home
  if (key.size() > exactly_hashed_size || count <= homes_ * most_a_line) return;
  const std::size_t homes = count * 3 / 2 / most_a_line + 1;
  if (!may_grow(homes_ * sizeof(Line), homes * sizeof(Line))) return;
  std::vector<Line> other;
  try {
    other.resize(homes + 1);
  } catch (const std::bad_alloc&) {
    return;
  }
  other.swap(lines_);
  if (std::exchange(homes_, homes) == 0) key_size_ = key.size();
  for (const Line& line : other) {
    for (const std::uint64_t mark : line.marks) {
      if (mark != vacant) replace(mark, vacant, mark);
    }
  }
}

void LiveKeys::insert(Key key) noexcept {
  if (!suits(key)) return;
  if (const std::uint64_t mark = hash_bytes(key); !has(mark)) replace(mark, vacant, mark);
}

void LiveKeys::erase(Key key) noexcept {
  if (!suits(key)) return;
  const std::uint64_t mark = hash_bytes(key);
  replace(mark, mark, vacant);
}

void LiveKeys::replace(std::uint64_t mark, std::uint64_t from, std::uint64_t to) noexcept {
  for (Line& line : std::span(lines_).subspan(home_of(mark), 2)) {
    if (const auto found = std::ranges::find(line.marks, from); found != line.marks.end()) {
      *found = to;
      return;
    }
  }
}

}  // namespace gannet::core
