// The few members of value types that are not inline.
#include <algorithm>
#include <ostream>

#include "common/sample.hpp"
#include "dds/core/BuiltinTopicKey.hpp"
#include "dds/core/Exception.hpp"
#include "dds/core/policy/GannetPolicy.hpp"
#include "dds/core/status/Status.hpp"

namespace gannet::detail {

Incompatible::Counts Incompatible::policies() const {
  Counts counts;
  for (std::uint32_t id = 0; id < values_.by_policy.size(); ++id) {
    if (values_.by_policy[id] != 0) counts.emplace_back(id, values_.by_policy[id]);
  }
  return counts;
}

}  // namespace gannet::detail

namespace gannet::policy {

Property::Property(std::initializer_list<Entry> entries) {
  for (const Entry& entry : entries) set(entry);
}

Property& Property::set(const Entry& entry) {
  const auto found = std::ranges::find(entries_, entry.first, &Entry::first);
  (found != entries_.end() ? *found : entries_.emplace_back()) = entry;
  return *this;
}

bool Property::remove(const std::string& name) {
  return std::erase_if(entries_, [&](const Entry& entry) { return entry.first == name; }) != 0;
}

bool Property::exists(const std::string& name) const {
  return std::ranges::find(entries_, name, &Entry::first) != entries_.end();
}

std::string Property::get(const std::string& name) const {
  const auto found = std::ranges::find(entries_, name, &Entry::first);
  if (found == entries_.end()) throw dds::core::InvalidArgumentError("no property '" + name + "'");
  return found->second;
}

}  // namespace gannet::policy

namespace dds::core {

std::ostream& operator<<(std::ostream& stream, const InstanceHandle& handle) {
  return stream << handle.value();
}

}  // namespace dds::core

namespace dds::topic {

BuiltinTopicKey::BuiltinTopicKey(const gannet::detail::Guid& guid) noexcept {
  std::ranges::copy(guid.prefix, value_.begin());
  auto entity = static_cast<std::uint32_t>(guid.entity);
  for (std::size_t i = value_.size(); i-- > guid.prefix.size(); entity >>= 8) {
    value_[i] = static_cast<std::uint8_t>(entity);
  }
}

gannet::detail::Guid BuiltinTopicKey::guid() const noexcept {
  gannet::detail::Guid made;
  std::copy_n(value_.begin(), made.prefix.size(), made.prefix.begin());
  std::uint32_t entity = 0;
  for (std::size_t i = made.prefix.size(); i < value_.size(); ++i) entity = entity << 8 | value_[i];
  made.entity = static_cast<gannet::detail::EntityId>(entity);
  return made;
}

core::InstanceHandle BuiltinTopicKey::handle() const noexcept {
  return core::InstanceHandle(gannet::detail::handle_of(guid()));
}

std::ostream& operator<<(std::ostream& stream, const BuiltinTopicKey& key) {
  return stream << gannet::detail::to_string(key.guid());
}

}  // namespace dds::topic
