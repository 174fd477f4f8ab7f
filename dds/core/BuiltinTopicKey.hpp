// The GUID of a participant, writer or reader, as the built-in topics give it.
#pragma once

#include <iosfwd>

#include "common/guid.hpp"
#include "dds/core/InstanceHandle.hpp"

namespace dds::topic {

class BuiltinTopicKey {
 public:
  using Bytes = std::array<std::uint8_t, 16>;

  BuiltinTopicKey() = default;
  explicit BuiltinTopicKey(const gannet::detail::Guid& guid) noexcept;

  const Bytes& value() const noexcept { return value_; }
  void value(const Bytes& bytes) noexcept { value_ = bytes; }
  friend auto operator<=>(const BuiltinTopicKey&, const BuiltinTopicKey&) = default;

  // Gannet's additions.
  gannet::detail::Guid guid() const noexcept;
  // The entity's handle, which is the same in every participant.
  core::InstanceHandle handle() const noexcept;

 private:
  Bytes value_{};
};

std::ostream& operator<<(std::ostream& stream, const BuiltinTopicKey& key);

}  // namespace dds::topic
