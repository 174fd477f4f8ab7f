// Objects in DDS-XML (XRCE 7.7.3 and 9.3).
#include <algorithm>

#include "xrce/agent/xml.hpp"
#include "xtypes/idl/text_file.hpp"

namespace gannet::xrce {
namespace {

const char* element_name(ObjectKind kind) {
  switch (kind) {
    case ObjectKind::participant:
      return "domain_participant";
    case ObjectKind::topic:
      return "topic";
    case ObjectKind::publisher:
      return "publisher";
    case ObjectKind::subscriber:
      return "subscriber";
    case ObjectKind::writer:
      return "data_writer";
    case ObjectKind::reader:
      return "data_reader";
    case ObjectKind::requester:
      return "requester";
    case ObjectKind::replier:
      return "replier";
    case ObjectKind::domain:
      return "domain";
    case ObjectKind::type:
      return "types";
    case ObjectKind::qos_profile:
      return "qos_profile";
    case ObjectKind::application:
      return "application";
    default:
      throw Refusal(Status::invalid_data, "clients cannot create that kind of object");
  }
}

// `Library::Name` of an element that lies in a library.
std::string qualified_name(pugi::xml_node element) {
  const std::string name = required_attribute(element, "name");
  const bool in_library = std::string_view(element.parent().name()).ends_with("_library");
  return in_library ? required_attribute(element.parent(), "name") + "::" + name : name;
}

Definition define(ObjectKind kind, pugi::xml_node element) {
  return {kind, qualified_name(element), xml_text(element)};
}

void apply_own_qos(pugi::xml_node element, Description& description, Context& context) {
  for (const pugi::xml_node child : element.children()) {
    if (std::string_view(child.name()).ends_with("_qos")) apply_qos(child, description, context);
  }
}

TopicDescription describe_topic(pugi::xml_node element, Context& context) {
  Description topic = context.begin(ObjectKind::topic);
  topic.topic.name = required_attribute(element, "name");
  const std::string type = required_attribute(element, "register_type_ref");
  const auto& registered = context.participant->registered_types;
  const auto found = std::ranges::find(registered, type, &NamedType::name);
  topic.topic.type = found != registered.end() ? *found : context.require_type(type);
  apply_own_qos(element, topic, context);
  topic.topic.topic_data = topic.qos.topic_data;
  context.spend(weight(topic));
  return topic.topic;
}

// What a <domain> and a <domain_participant> may both hold.
void add_types_and_topics(pugi::xml_node element, Description& participant, Context& context) {
  if (const pugi::xml_attribute id = element.attribute("domain_id")) {
    participant.domain.id =
        static_cast<std::uint32_t>(parse_number(id.value(), "domain_id", 0, highest_domain));
  }
  const Description* outer = std::exchange(context.participant, &participant);
  for (const pugi::xml_node registration : element.children("register_type")) {
    // Without a type_ref, the application is to supply the type: here its samples pass unread.
    NamedType type{required_attribute(registration, "name")};
    const std::string_view reference = registration.attribute("type_ref").value();
    type.type =
        (reference.empty() ? context.find_type(type.name) : context.require_type(reference)).type;
    std::erase_if(participant.registered_types,
                  [&](const NamedType& other) { return other.name == type.name; });
    context.spend(sizeof type + type.name.size());
    participant.registered_types.push_back(std::move(type));
  }
  for (const pugi::xml_node topic : element.children("topic")) {
    participant.topics.push_back(describe_topic(topic, context));
  }
  context.participant = outer;
}

// The elements that `element` is based on, the remotest first, and then itself.
template <class Visit>
void visit_lineage(ObjectKind kind, pugi::xml_node element, std::string_view name, Context& context,
                   Visit visit, unsigned depth = 0) {
  constexpr unsigned max_depth = 16;
  const std::string base = element.attribute("base_name").value();
  if (!base.empty()) {
    if (depth == max_depth) throw Refusal(Status::invalid_data, "base_name goes round in a circle");
    const std::string beside = std::string(xtypes::scope_of(name)) + "::" + base;
    const Definition* found = context.catalog.find(context.client, kind, beside);
    if (found == nullptr) found = &context.catalog.require(context.client, kind, base);
    context.spend(found->xml.size());
    pugi::xml_document document;
    visit_lineage(kind, parse_xml(found->xml, document), found->name, context, visit, depth + 1);
  }
  visit(element);
}

Description describe_endpoint(ObjectKind kind, pugi::xml_node element, Context& context) {
  Description endpoint = context.begin(kind);
  endpoint.name = element.attribute("name").value();
  endpoint.topic = context.require_topic(required_attribute(element, "topic_ref"));
  apply_own_qos(element, endpoint, context);
  if (const pugi::xml_node filter = element.child("content_filter")) {
    endpoint.filter = core::ContentFilter{filter.attribute("name").as_string("Filter"),
                                          filter.child_value("expression")};
    for (const pugi::xml_node parameter : filter.child("expression_parameters").children()) {
      endpoint.filter->parameters.emplace_back(parameter.child_value());
    }
  }
  return endpoint;
}

void adopt(Description& parent, Description child, pugi::xml_node element, Context& context) {
  if (child.name.empty()) child.name = required_attribute(element, "name");
  child.xml = xml_text(element);
  context.spend(weight(child));
  parent.children.push_back(std::move(child));
}

Description describe_group(ObjectKind kind, pugi::xml_node element, Context& context) {
  Description group = context.begin(kind);
  group.name = element.attribute("name").value();
  apply_own_qos(element, group, context);
  const bool publishes = kind == ObjectKind::publisher;
  const ObjectKind member = publishes ? ObjectKind::writer : ObjectKind::reader;
  if (const pugi::xml_node stray = element.child(publishes ? "data_reader" : "data_writer")) {
    throw Refusal(Status::invalid_data,
                  std::string("a <") + element.name() + "> cannot hold a <" + stray.name() + ">");
  }
  const Description* outer = std::exchange(context.parent, &group);
  for (const pugi::xml_node endpoint : element.children(element_name(member))) {
    adopt(group, describe_endpoint(member, endpoint, context), endpoint, context);
  }
  context.parent = outer;
  return group;
}

Description describe_participant(pugi::xml_node element, const std::string& name,
                                 Context& context) {
  Description participant = context.begin(ObjectKind::participant);
  participant.name = name;
  // The domain and the QoS first, from the whole lineage: what lies inside inherits them.
  visit_lineage(ObjectKind::participant, element, name, context, [&](pugi::xml_node layer) {
    if (const pugi::xml_attribute domain = layer.attribute("domain_ref")) {
      join_domain(domain.value(), participant, context);
    }
    apply_own_qos(layer, participant, context);
    add_types_and_topics(layer, participant, context);
  });

  context.participant = context.parent = &participant;
  visit_lineage(ObjectKind::participant, element, name, context, [&](pugi::xml_node layer) {
    for (const pugi::xml_node child : layer.children()) {
      if (named(child, "topic")) {
        Description topic = context.begin(ObjectKind::topic);
        topic.topic = context.require_topic(child.attribute("name").value());
        adopt(participant, std::move(topic), child, context);
      } else if (named(child, "publisher") || named(child, "subscriber")) {
        const auto kind =
            named(child, "publisher") ? ObjectKind::publisher : ObjectKind::subscriber;
        adopt(participant, describe_group(kind, child, context), child, context);
      }
    }
  });
  context.participant = context.parent = nullptr;
  return participant;
}

Description describe_types(pugi::xml_node element, Context& context) {
  Description description = context.begin(ObjectKind::type);
  description.definitions = define_types(element, context);
  // 7.7.3.3.2 wants all but one marked as nested. Where they are not, the last is meant.
  for (const Definition& definition : description.definitions) {
    if (xtypes::is_aggregate((*definition.type)->kind) && !(*definition.type)->nested) {
      description.topic.type = {definition.name, definition.type};
    }
  }
  if (description.topic.type.type) return description;
  throw Refusal(Status::invalid_data, "<types> holds no structure or union that is not nested");
}

// A domain or a profile makes no DDS entity. Trying it out shows its faults to whoever wrote it.
Description describe_library_entry(ObjectKind kind, pugi::xml_node element, const std::string& name,
                                   Context& context) {
  Description description = context.begin(kind);
  description.name = name;
  if (kind == ObjectKind::qos_profile) {
    check_profile(element, name, context);
  } else {
    Description trial = context.begin(ObjectKind::participant);
    visit_lineage(kind, element, name, context,
                  [&](pugi::xml_node layer) { add_types_and_topics(layer, trial, context); });
  }
  return description;
}

Description describe_element(ObjectKind kind, pugi::xml_node element, const std::string& name,
                             Context& context) {
  Description description = context.begin(kind);
  switch (kind) {
    case ObjectKind::application:
      description.name = name;
      for (const pugi::xml_node child : element.children("domain_participant")) {
        const std::string full_name = name + "::" + required_attribute(child, "name");
        adopt(description, describe_participant(child, full_name, context), child, context);
      }
      return description;
    case ObjectKind::participant:
      return describe_participant(element, name, context);
    case ObjectKind::topic:
      description.topic = describe_topic(element, context);
      return description;
    case ObjectKind::publisher:
    case ObjectKind::subscriber:
      return describe_group(kind, element, context);
    case ObjectKind::writer:
    case ObjectKind::reader:
      return describe_endpoint(kind, element, context);
    case ObjectKind::type:
      return describe_types(element, context);
    default:
      return describe_library_entry(kind, element, name, context);
  }
}

bool lies_in_library(ObjectKind kind) {
  return kind == ObjectKind::participant || kind == ObjectKind::application ||
         kind == ObjectKind::domain || kind == ObjectKind::qos_profile;
}

}  // namespace

void join_domain(std::string_view domain, Description& participant, Context& context) {
  const Definition& definition =
      context.catalog.require(context.client, ObjectKind::domain, domain);
  context.spend(definition.xml.size());
  pugi::xml_document document;
  visit_lineage(ObjectKind::domain, parse_xml(definition.xml, document), definition.name, context,
                [&](pugi::xml_node layer) { add_types_and_topics(layer, participant, context); });
}

Description describe_xml(ObjectKind kind, std::string_view xml, Context& context,
                         std::string_view reference) {
  pugi::xml_document document;
  const pugi::xml_node root = parse_xml(xml, document);
  const bool needs_nothing = kind == ObjectKind::participant || kind == ObjectKind::publisher ||
                             kind == ObjectKind::subscriber;
  if (!root && needs_nothing) return context.begin(kind);

  const pugi::xml_node element = find_element(root, element_name(kind));
  const bool wrapped = named(root, "dds") || named(root, "profiles");
  const bool standard = element && (element.attribute("name") || kind == ObjectKind::type);
  const bool service = kind == ObjectKind::requester || kind == ObjectKind::replier;
  if (service || (wrapped && !standard)) return describe_fast_dds(kind, root, context);
  if (!element) {
    throw Refusal(Status::invalid_data, std::string("the XML has no <") + element_name(kind) + ">");
  }

  if (!reference.empty() || !lies_in_library(kind)) {
    return describe_element(kind, element, std::string(reference), context);
  }
  Definition definition = define(kind, element);
  Description description = describe_element(kind, element, definition.name, context);
  description.definitions.push_back(std::move(definition));
  return description;
}

void read_definitions(const std::string& path, const Context& context,
                      const std::function<void(Definition)>& add) {
  pugi::xml_document document;
  const pugi::xml_node root = parse_xml(xtypes::read_text_file(path), document);
  if (!root) throw Refusal(Status::invalid_data, "the file is empty");
  const auto add_all = [&](std::vector<Definition> definitions) {
    for (Definition& definition : definitions) add(std::move(definition));
  };
  const auto add_library = [&](pugi::xml_node library, ObjectKind kind) {
    for (const pugi::xml_node entry : library.children(element_name(kind))) {
      add(define(kind, entry));
    }
  };
  for (const pugi::xml_node section : (named(root, "dds") ? root : document).children()) {
    if (named(section, "types")) {
      add_all(define_types(section, context, path));
    } else if (named(section, "profiles")) {
      add_all(define_fast_dds(section));
    } else if (named(section, "qos_library")) {
      add_library(section, ObjectKind::qos_profile);
    } else if (named(section, "domain_library")) {
      add_library(section, ObjectKind::domain);
    } else if (named(section, "domain_participant_library")) {
      add_library(section, ObjectKind::participant);
    } else if (named(section, "application_library")) {
      add_library(section, ObjectKind::application);
    } else if (!named(section, "log") && !named(section, "library_settings")) {
      throw Refusal(Status::invalid_data, std::string("<") + section.name() +
                                              "> is neither DDS-XML nor Fast DDS's <profiles>");
    }
  }
}

}  // namespace gannet::xrce
