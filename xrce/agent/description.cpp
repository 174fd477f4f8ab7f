#include "xrce/agent/description.hpp"

#include <cstdio>

#include "xtypes/model/digest.hpp"

namespace gannet::xrce {
namespace {

std::size_t weight_of(const TopicDescription& topic) {
  return sizeof topic + topic.name.size() + topic.type.name.size() + topic.topic_data.size();
}

std::string hexadecimal(std::uint32_t value, int digits) {
  std::array<char, 16> text{};
  std::snprintf(text.data(), text.size(), "0x%0*X", digits, value);
  return text.data();
}

}  // namespace

ObjectId id_of_name(std::string_view name, ObjectKind kind) {
  const auto digest = xtypes::md5(std::as_bytes(std::span(name)));
  const auto number = std::to_integer<int>(digest[0]) << 4 | std::to_integer<int>(digest[1]) >> 4;
  return object_id(static_cast<std::uint16_t>(number), kind);
}

std::size_t weight(const Description& description) {
  const core::Qos& qos = description.qos;
  std::size_t bytes = sizeof description + description.name.size() + description.xml.size() +
                      description.domain.user_data.size() + qos.user_data.size() +
                      qos.group_data.size() + weight_of(description.topic) +
                      weight_of(description.reply_topic);
  if (description.filter) bytes += description.filter->expression.size();
  for (const std::string& partition : qos.partitions)
    bytes += sizeof(std::string) + partition.size();
  for (const TopicDescription& topic : description.topics) bytes += weight_of(topic);
  for (const NamedType& type : description.registered_types) {
    bytes += sizeof type + type.name.size();
  }
  for (const Definition& definition : description.definitions) {
    bytes += sizeof definition + definition.name.size() + definition.xml.size();
  }
  return bytes;
}

std::string_view to_string(ObjectKind kind) {
  static constexpr std::array<std::string_view, 16> names{
      "object",      "participant", "topic",   "publisher", "subscriber", "writer",
      "reader",      "requester",   "replier", "domain",    "type",       "QoS profile",
      "application", "agent",       "client",  "object"};
  return names[static_cast<std::size_t>(kind) % names.size()];
}

std::string object_name(ObjectId id) {
  return std::string(to_string(kind_of(id))) + " " + hexadecimal(number_of(id), 3);
}

std::string client_name(ClientKey key) { return "client " + hexadecimal(key, 8); }

}  // namespace gannet::xrce
