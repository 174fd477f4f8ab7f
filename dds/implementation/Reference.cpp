#include "dds/core/Reference.hpp"

#include "dds/entities/dispatcher.hpp"

namespace gannet::detail {

void fail(Error error, const char* operation) {
  const std::string message = std::string(operation) + ": " + std::string(to_string(error));
  switch (error) {
    case Error::timeout:
    case Error::not_kept:
      throw dds::core::TimeoutError(message);
    case Error::out_of_resources:
      throw dds::core::OutOfResourcesError(message);
    case Error::bad_sample:
    case Error::bad_parameter:
      throw dds::core::InvalidArgumentError(message);
    case Error::unknown_instance:
    case Error::precondition_not_met:
      throw dds::core::PreconditionNotMetError(message);
    case Error::not_enabled:
      throw dds::core::NotEnabledError(message);
    case Error::closed:
      throw dds::core::AlreadyClosedError(message);
    default:
      throw dds::core::Error(message);
  }
}

}  // namespace gannet::detail

namespace dds::core {

Reference::Reference(const Reference& other) noexcept : object_(other.link().object) {}

Reference::Reference(Reference&& other) noexcept {
  if (other.object_.use_count() == 0) {
    object_ = other.link().object;
  } else {
    object_.swap(other.object_);
  }
}

Reference& Reference::operator=(const Reference& other) noexcept {
  if (this != &other) object_ = other.link().object;
  return *this;
}

Reference& Reference::operator=(Reference&& other) noexcept {
  Reference taken(std::move(other));
  object_.swap(taken.object_);
  return *this;
}

Reference::~Reference() = default;

gannet::detail::Link Reference::link() const noexcept {
  if (object_ == nullptr || object_.use_count() != 0) return {object_};
  // A listener's copy, such as a selector makes, must not count as a handle. The application's last
  // one would then go without waiting for the listener, which the application may destroy next.
  return {gannet::detail::inside_listener() ? object_->shared_from_this() : object_->share()};
}

bool Reference::is_a(gannet::detail::Sort sort) const noexcept {
  return object_ != nullptr && object_->is_a(sort);
}

gannet::detail::Link Reference::link_as(gannet::detail::Sort sort) const {
  if (!is_nil() && !is_a(sort)) {
    throw InvalidDowncastError("the handle refers to an object of another kind or sample type");
  }
  return link();
}

}  // namespace dds::core
