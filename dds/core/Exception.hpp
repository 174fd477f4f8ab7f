// The standard's exceptions. Each is both a dds::core::Exception and a std::exception.
#pragma once

#include <stdexcept>
#include <string>

namespace dds::core {

class Exception {
 public:
  virtual ~Exception() = default;
  // The cause in words.
  virtual const char* what() const noexcept = 0;
};

}  // namespace dds::core

namespace gannet::detail {

template <class Base>
class Failure : public dds::core::Exception, public Base {
 public:
  explicit Failure(const std::string& message) : Base(message) {}
  const char* what() const noexcept override { return Base::what(); }
};

}  // namespace gannet::detail

namespace dds::core {

struct Error : gannet::detail::Failure<std::logic_error> {
  using Failure::Failure;
};
struct AlreadyClosedError : gannet::detail::Failure<std::logic_error> {
  using Failure::Failure;
};
struct IllegalOperationError : gannet::detail::Failure<std::logic_error> {
  using Failure::Failure;
};
struct ImmutablePolicyError : gannet::detail::Failure<std::logic_error> {
  using Failure::Failure;
};
struct InconsistentPolicyError : gannet::detail::Failure<std::logic_error> {
  using Failure::Failure;
};
struct InvalidArgumentError : gannet::detail::Failure<std::invalid_argument> {
  using Failure::Failure;
};
struct InvalidDataError : gannet::detail::Failure<std::logic_error> {
  using Failure::Failure;
};
struct InvalidDowncastError : gannet::detail::Failure<std::runtime_error> {
  using Failure::Failure;
};
struct NotEnabledError : gannet::detail::Failure<std::logic_error> {
  using Failure::Failure;
};
struct NullReferenceError : gannet::detail::Failure<std::runtime_error> {
  using Failure::Failure;
};
struct OutOfResourcesError : gannet::detail::Failure<std::runtime_error> {
  using Failure::Failure;
};
struct PreconditionNotMetError : gannet::detail::Failure<std::logic_error> {
  using Failure::Failure;
};
struct TimeoutError : gannet::detail::Failure<std::runtime_error> {
  using Failure::Failure;
};
struct UnsupportedError : gannet::detail::Failure<std::logic_error> {
  using Failure::Failure;
};

}  // namespace dds::core
