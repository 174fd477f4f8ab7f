// What the `try_` calls return: a value, or the error that took its place.
#pragma once

#include "dds/core/Reference.hpp"

namespace gannet {

// After an error the value is an empty one.
template <class T>
class [[nodiscard]] Result {
 public:
  Result(T&& value, Error error) noexcept : value_(std::move(value)), error_(error) {}

  explicit operator bool() const noexcept { return error_ == Error::none; }
  // `none` if there is a value.
  Error error() const noexcept { return error_; }

  T& operator*() & noexcept { return value_; }
  const T& operator*() const& noexcept { return value_; }
  // By value, so that `for (auto sample : *reader.try_take())` keeps its samples.
  T operator*() && noexcept { return std::move(value_); }
  T* operator->() noexcept { return &value_; }
  const T* operator->() const noexcept { return &value_; }

 private:
  T value_;
  Error error_;
};

}  // namespace gannet
