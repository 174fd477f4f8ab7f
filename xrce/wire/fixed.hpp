// Containers of a fixed capacity, for code that has no heap.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <string_view>

namespace gannet::xrce {

// Every call that could exceed the capacity returns false and changes nothing.
template <class T, std::size_t Capacity>
class FixedVector {
 public:
  using value_type = T;

  constexpr FixedVector() = default;
  template <class... Rest>
    requires(sizeof...(Rest) < Capacity)
  constexpr FixedVector(const T& first, const Rest&... rest)
      : items_{first, static_cast<T>(rest)...}, size_(1 + sizeof...(Rest)) {}

  static constexpr std::size_t capacity() { return Capacity; }
  constexpr std::size_t size() const { return size_; }
  constexpr bool empty() const { return size_ == 0; }
  constexpr T* data() { return items_.data(); }
  constexpr const T* data() const { return items_.data(); }
  constexpr T* begin() { return data(); }
  constexpr const T* begin() const { return data(); }
  constexpr T* end() { return data() + size_; }
  constexpr const T* end() const { return data() + size_; }
  constexpr T& operator[](std::size_t index) { return items_[index]; }
  constexpr const T& operator[](std::size_t index) const { return items_[index]; }

  constexpr void clear() { size_ = 0; }
  constexpr bool push_back(const T& item) {
    if (size_ == Capacity) return false;
    items_[size_++] = item;
    return true;
  }
  constexpr bool resize(std::size_t size) {
    if (size > Capacity) return false;
    for (; size_ < size; ++size_) items_[size_] = T{};
    size_ = size;
    return true;
  }

  friend constexpr bool operator==(const FixedVector& left, const FixedVector& right) {
    return std::equal(left.begin(), left.end(), right.begin(), right.end());
  }

 private:
  std::array<T, Capacity> items_{};
  std::size_t size_ = 0;
};

// Always ends in a NUL, which the capacity does not count.
template <std::size_t Capacity, class Char = char>
class FixedString {
 public:
  using View = std::basic_string_view<Char>;

  constexpr FixedString() = default;
  // A literal that is too long does not compile.
  template <std::size_t Size>
    requires(Size <= Capacity + 1)
  constexpr FixedString(const Char (&literal)[Size]) {
    assign(View(literal));
  }

  static constexpr std::size_t capacity() { return Capacity; }
  constexpr std::size_t size() const { return size_; }
  constexpr bool empty() const { return size_ == 0; }
  constexpr Char* data() { return text_.data(); }
  constexpr const Char* c_str() const { return text_.data(); }
  constexpr View view() const { return {text_.data(), size_}; }

  // Both return false, and change nothing, beyond the capacity.
  constexpr bool assign(View text) {
    if (!resize(text.size())) return false;
    std::copy(text.begin(), text.end(), text_.begin());
    return true;
  }
  constexpr bool resize(std::size_t size) {
    if (size > Capacity) return false;
    for (; size_ < size; ++size_) text_[size_] = Char{};
    size_ = size;
    text_[size] = Char{};
    return true;
  }

  friend constexpr bool operator==(const FixedString& left, const FixedString& right) {
    return left.view() == right.view();
  }

 private:
  std::array<Char, Capacity + 1> text_{};
  std::size_t size_ = 0;
};

}  // namespace gannet::xrce
