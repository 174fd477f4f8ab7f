#include "xrce/agent/describe.hpp"

namespace gannet::xrce {
namespace {

core::Octets octets_of(Bytes bytes) {
  const auto* first = reinterpret_cast<const std::uint8_t*>(bytes.data());
  return {first, first + bytes.size()};
}

Description describe_binary(const ParticipantBinary& binary, Context& context) {
  Description participant = context.begin(ObjectKind::participant);
  if (binary.domain) join_domain(*binary.domain, participant, context);
  if (binary.qos_profile && context.dialect == Dialect::standard) {
    apply_profile(*binary.qos_profile, participant, context);
  }
  return participant;
}

Description describe_binary(const TopicBinary& binary, const Context& context) {
  Description topic = context.begin(ObjectKind::topic);
  topic.topic.name = binary.name;
  if (binary.type_identifier) {
    const Definition* known = context.catalog.find(*binary.type_identifier);
    if (known == nullptr) throw Refusal(Status::unknown_reference, "no type has that identifier");
    topic.topic.type = {known->name, known->type};
  } else if (binary.type_name) {
    topic.topic.type = context.find_type(*binary.type_name);
  } else if (binary.type_reference) {
    topic.topic.type = context.require_type(*binary.type_reference);
  } else {
    throw Refusal(Status::invalid_data, "the topic names no type");
  }
  return topic;
}

Description describe_binary(ObjectKind kind, const GroupBinary& binary, const Context& context) {
  Description group = context.begin(kind);
  if (!binary.qos) return group;
  if (const auto& partitions = binary.qos->partitions) {
    group.qos.partitions.assign(partitions->begin(), partitions->end());
  }
  if (binary.qos->group_data) group.qos.group_data = octets_of(*binary.qos->group_data);
  return group;
}

const TopicDescription& topic_of(const EndpointBinary& binary, const Context& context) {
  if (context.dialect == Dialect::standard) return context.require_topic(binary.topic_name);
  for (const auto& [id, topic] : context.topics) {
    if (id == binary.topic) return *topic;
  }
  throw Refusal(Status::unknown_reference, "its participant has no topic with that id");
}

Description describe_binary(ObjectKind kind, const EndpointBinary& binary, const Context& context) {
  using std::chrono::milliseconds;
  Description endpoint = context.begin(kind);
  endpoint.topic = topic_of(binary, context);
  if (!binary.qos) return endpoint;

  const EndpointQos& wanted = *binary.qos;
  core::Qos& qos = endpoint.qos;
  qos.reliability = wanted.reliable ? core::Reliability::reliable : core::Reliability::best_effort;
  qos.durability = static_cast<core::Durability>(wanted.durability);
  qos.ownership = wanted.exclusive ? core::Ownership::exclusive : core::Ownership::shared;
  qos.history.kind = wanted.keep_all ? core::HistoryKind::keep_all : core::HistoryKind::keep_last;
  if (wanted.depth.value_or(0) != 0) qos.history.depth = *wanted.depth;
  if (wanted.deadline_ms) qos.deadline = milliseconds(*wanted.deadline_ms);
  if (wanted.lifespan_ms) qos.lifespan = milliseconds(*wanted.lifespan_ms);
  if (wanted.user_data) qos.user_data = octets_of(*wanted.user_data);
  qos.strength =
      static_cast<std::int32_t>(std::min<std::uint32_t>(wanted.strength.value_or(0), INT32_MAX));
  qos.minimum_separation = milliseconds(wanted.minimum_separation_ms.value_or(0));
  if (wanted.filter && !wanted.filter->empty()) {
    endpoint.filter =
        core::ContentFilter{endpoint.topic.name + "Filter", std::string(*wanted.filter)};
  }
  return endpoint;
}

Description describe_reference(ObjectKind kind, std::string_view name, Context& context) {
  Description description = context.begin(kind);
  if (const TopicDescription* topic = context.find_topic(name);
      topic != nullptr && kind == ObjectKind::topic) {
    description.topic = *topic;
  } else if (kind == ObjectKind::type) {
    description.topic.type = context.require_type(name);
  } else {
    const Definition& definition = context.catalog.require(context.client, kind, name);
    description = describe_xml(kind, definition.xml, context, definition.name);
  }
  return description;
}

}  // namespace

void Context::spend(std::size_t bytes) {
  if (bytes > allowance) {
    throw Refusal(Status::resources, "the client's objects exceed its limit of buffered bytes");
  }
  allowance -= bytes;
}

Description Context::begin(ObjectKind kind) const {
  Description description{.kind = kind, .domain = {.id = domain}};
  if (parent != nullptr) {
    description.domain = parent->domain;
    description.qos = parent->qos;
  }
  if (kind == ObjectKind::writer) {
    description.qos.reliability = core::Reliability::reliable;
    // Fast DDS's default, which the readers of eProsima's clients may count on.
    if (dialect == Dialect::eprosima)
      description.qos.durability = core::Durability::transient_local;
  }
  return description;
}

NamedType Context::find_type(std::string_view name) const {
  if (participant != nullptr) {
    for (const NamedType& registered : participant->registered_types) {
      if (registered.name == name) return registered;
    }
  }
  const Definition* definition = catalog.find(client, ObjectKind::type, name);
  if (dialect == Dialect::eprosima) {
    // Such a client only names its type, and what another client means by the name is no guide.
    const bool configured = definition != nullptr && catalog.is_configured(*definition);
    return {std::string(name), configured ? definition->type : std::nullopt};
  }
  if (definition != nullptr) return {definition->name, definition->type};
  if (auto discovered = discovered_type ? discovered_type(name) : nullptr) {
    return {std::string(name), xtypes::DynamicType(std::move(discovered))};
  }
  return {std::string(name), std::nullopt};
}

NamedType Context::require_type(std::string_view name) const {
  NamedType found = find_type(name);
  if (found.type) return found;
  throw Refusal(Status::unknown_reference, "no type is named '" + std::string(name) + "'");
}

const TopicDescription* Context::find_topic(std::string_view name) const {
  for (const auto& [id, topic] : topics) {
    if (topic->name == name) return topic;
  }
  if (participant == nullptr) return nullptr;
  // From the back: the participant's own topics stand behind those of its domain.
  const auto found = std::find_if(participant->topics.rbegin(), participant->topics.rend(),
                                  [&](const auto& topic) { return topic.name == name; });
  return found != participant->topics.rend() ? &*found : nullptr;
}

const TopicDescription& Context::require_topic(std::string_view name) const {
  if (const TopicDescription* topic = find_topic(name)) return *topic;
  throw Refusal(Status::unknown_reference,
                "its participant has no topic named '" + std::string(name) + "'");
}

Description describe_service(ObjectKind kind, const ServiceBinary& service,
                             const Context& context) {
  const auto topic = [&](std::optional<std::string_view> name, const char* suffix,
                         std::string_view type) {
    const bool given = name && !name->empty();
    return TopicDescription{given ? std::string(*name) : std::string(service.name) + suffix,
                            {std::string(type)}};
  };
  Description description = context.begin(kind);
  description.topic = topic(service.request_topic, "_Request", service.request_type);
  description.reply_topic = topic(service.reply_topic, "_Reply", service.reply_type);
  // As every service has. The binary form has no place for a QoS.
  description.qos.reliability = core::Reliability::reliable;
  description.qos.history.kind = core::HistoryKind::keep_all;
  return description;
}

Description describe(const ObjectVariant& object, Context& context) {
  const auto& content = object.content;
  if (const auto* text = std::get_if<std::string_view>(&content)) {
    return object.format == RepresentationFormat::xml
               ? describe_xml(object.kind, *text, context)
               : describe_reference(object.kind, *text, context);
  }
  if (const auto* binary = std::get_if<ParticipantBinary>(&content)) {
    return describe_binary(*binary, context);
  }
  if (const auto* binary = std::get_if<TopicBinary>(&content)) {
    return describe_binary(*binary, context);
  }
  if (const auto* binary = std::get_if<GroupBinary>(&content)) {
    return describe_binary(object.kind, *binary, context);
  }
  if (const auto* binary = std::get_if<EndpointBinary>(&content)) {
    return describe_binary(object.kind, *binary, context);
  }
  if (const auto* binary = std::get_if<ServiceBinary>(&content)) {
    return describe_service(object.kind, *binary, context);
  }
  throw Refusal(Status::invalid_data, "clients cannot create that kind of object");
}

}  // namespace gannet::xrce
