// A value on the heap that copies may share (XTypes 7.5.1.2.3.3).
#pragma once

#include <memory>
#include <utility>

#include "dds/core/Exception.hpp"
#include "xtypes/support/external.hpp"

namespace dds::core {

// A copy shares the value, unless the original is locked. Without `gannet-idl --standard-wrappers`
// an @external member is a gannet::External; each converts to the other by copying the value.
template <class T>
class external {
 public:
  external() = default;
  external(T* value, bool locked = false) : value_(value), locked_(locked) {}
  external(std::shared_ptr<T> value) : value_(std::move(value)) {}
  external(const gannet::External<T>& member) : value_(std::make_shared<T>(*member)) {}
  external(const external& other) : value_(other.value_) {
    if (other.locked_ && value_) value_ = std::make_shared<T>(*value_);
  }
  external& operator=(const external& other) {
    if (this == &other) return *this;
    if (locked_) throw InvalidDataError("a locked external cannot be assigned to");
    if (!other.locked_ || !other.value_) {
      value_ = other.value_;
    } else if (value_) {
      *value_ = *other.value_;
    } else {
      value_ = std::make_shared<T>(*other.value_);
    }
    return *this;
  }
  // NOLINTBEGIN(*-noexcept-move-*,bugprone-exception-escape): a locked one is copied, or refuses
  external(external&& other) { *this = std::move(other); }
  external& operator=(external&& other) {
    if (locked_ || other.locked_) {
      *this = std::as_const(other);
    } else {
      value_ = std::move(other.value_);
    }
    return *this;
  }
  // NOLINTEND(*-noexcept-move-*,bugprone-exception-escape)
  ~external() = default;

  T& operator*() { return checked(); }
  const T& operator*() const { return checked(); }
  T* operator->() noexcept { return get(); }
  const T* operator->() const noexcept { return get(); }
  T* get() noexcept { return value_.get(); }
  const T* get() const noexcept { return value_.get(); }
  std::shared_ptr<T> get_shared_ptr() const {
    if (locked_) throw InvalidDataError("a locked external cannot be shared");
    return value_;
  }

  bool is_locked() const noexcept { return locked_; }
  void lock() {
    if (!value_) throw NullReferenceError("an empty external cannot be locked");
    locked_ = true;
  }

  explicit operator bool() const noexcept { return value_ != nullptr; }
  operator gannet::External<T>() const { return checked(); }
  // Whether both refer to one value.
  bool operator==(const external& other) const noexcept { return value_ == other.value_; }

 private:
  T& checked() const {
    if (!value_) throw NullReferenceError("the external is empty");
    return *value_;
  }

  std::shared_ptr<T> value_;
  bool locked_ = false;
};

}  // namespace dds::core
