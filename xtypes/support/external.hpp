// The C++ type of an @external member.
#pragma once

#include <memory>
#include <utility>

namespace gannet {

// A `T` on the heap, so that a type may contain itself. It copies and compares as a `T` does. It is
// never null: until it is first changed it has the default value and takes no memory.
template <class T>
class External {
 public:
  External() noexcept = default;
  // A template, so that asking whether an External can be copied needs no complete `T`.
  template <class U>
    requires std::is_same_v<std::remove_cvref_t<U>, T>
  External(U&& value)  // NOLINT(bugprone-forwarding-reference-overload): constrained to T
      : value_(std::make_unique<T>(std::forward<U>(value))) {}
  // It then owns the value, as the standard's external<T> would.
  template <class U>
    requires std::is_same_v<U, T>
  External(U* value) noexcept : value_(value) {}
  External(const External& other)
      : value_(other.value_ ? std::make_unique<T>(*other.value_) : nullptr) {}
  External(External&&) noexcept = default;
  // Through a copy, since `other` may lie inside this value.
  External& operator=(const External& other) {
    if (this != &other) *this = External(other);
    return *this;
  }
  External& operator=(External&&) noexcept = default;
  ~External() = default;

  T& operator*() {
    if (!value_) value_ = std::make_unique<T>();
    return *value_;
  }
  const T& operator*() const {
    if (value_) return *value_;
    static const T fallback{};
    return fallback;
  }
  T* operator->() { return &**this; }
  const T* operator->() const { return &**this; }
  // Whether its value is on the heap.
  bool allocated() const noexcept { return value_ != nullptr; }

  friend bool operator==(const External& a, const External& b) {
    return a.value_ == b.value_ || *a == *b;
  }

 private:
  std::unique_ptr<T> value_;
};

}  // namespace gannet
