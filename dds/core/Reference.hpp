// Reference semantics: copies of a handle share one object, which closes with the last of them.
#pragma once

#include <concepts>
#include <memory>
#include <typeinfo>

#include "common/error.hpp"
#include "dds/core/Exception.hpp"
#include "dds/core/types.hpp"

namespace gannet::detail {

class Object;

// What a handle is made from. A pointer that owns nothing makes a borrowed handle, as listeners and
// handlers get: it costs no reference count, and a copy of it is an ordinary handle.
struct Link {
  std::shared_ptr<Object> object;
};
inline Link borrow(Object& object) noexcept { return {{std::shared_ptr<Object>(), &object}}; }

// The objects that a class of handles may refer to: each class names its own in `sort()`.
struct Sort {
  enum Kind : std::uint32_t {
    entity = 1U << 0,
    participant = 1U << 1,
    publisher = 1U << 2,
    subscriber = 1U << 3,
    writer = 1U << 4,
    reader = 1U << 5,
    description = 1U << 6,
    topic = 1U << 7,
    filtered_topic = 1U << 8,
    condition = 1U << 9,
    guard_condition = 1U << 10,
    status_condition = 1U << 11,
    read_condition = 1U << 12,
    query_condition = 1U << 13,
  };

  Kind kind;
  const std::type_info* sample = nullptr;  // null for any
};

// Throws the standard exception for the error.
[[noreturn]] void fail(Error error, const char* operation);

}  // namespace gannet::detail

namespace dds::core {

class Reference {
 public:
  Reference() noexcept = default;
  Reference(null_type) noexcept {}
  explicit Reference(gannet::detail::Link link) noexcept : object_(std::move(link.object)) {}
  Reference(const Reference& other) noexcept;
  Reference(Reference&& other) noexcept;
  Reference& operator=(const Reference& other) noexcept;
  Reference& operator=(Reference&& other) noexcept;
  ~Reference();

  bool is_nil() const noexcept { return object_ == nullptr; }
  friend bool operator==(const Reference& left, const Reference& right) noexcept {
    return left.object_ == right.object_;
  }
  friend bool operator==(const Reference& reference, null_type) noexcept {
    return reference.is_nil();
  }
  friend bool operator<(const Reference& left, const Reference& right) noexcept {
    return left.object_ < right.object_;
  }

  // The rest is for the library.
  gannet::detail::Object* object() const noexcept { return object_.get(); }
  gannet::detail::Link link() const noexcept;
  bool is_a(gannet::detail::Sort sort) const noexcept;
  // Throws InvalidDowncastError unless the handle is nil or of that sort.
  gannet::detail::Link link_as(gannet::detail::Sort sort) const;

 private:
  std::shared_ptr<gannet::detail::Object> object_;
};

// Handles also convert from their family's general class, with the same check.
template <class To>
To polymorphic_cast(const Reference& from) {
  return To(from.link_as(To::sort()));
}

template <class Handle>
class WeakReference {
 public:
  using ReferenceType = Handle;

  WeakReference() = default;
  WeakReference(const Handle& handle) : object_(handle.link().object) {}

  bool expired() const noexcept { return object_.expired(); }
  Handle lock() const noexcept { return Handle(gannet::detail::Link{object_.lock()}); }

 private:
  std::weak_ptr<gannet::detail::Object> object_;
};

}  // namespace dds::core
