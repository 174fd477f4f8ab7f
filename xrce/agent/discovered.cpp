#include "xrce/agent/discovered.hpp"

#include "xrce/agent/xml.hpp"
#include "xtypes/representation/type_text.hpp"

namespace gannet::xrce {
namespace {

// The name of each topic, with that of its type.
std::map<std::string, std::string> topics_in(const Domain& domain) {
  std::map<std::string, std::string> topics;
  for (core::EndpointRecord& endpoint : domain.participant().endpoints()) {
    if (core::is_builtin(endpoint.guid.entity)) continue;
    topics.emplace(std::move(endpoint.topic), std::move(endpoint.type_name));
  }
  return topics;
}

pugi::xml_node add_topic(pugi::xml_node parent, const std::string& name, const std::string& type) {
  pugi::xml_node topic = parent.append_child("topic");
  topic.append_attribute("name") = name.c_str();
  topic.append_attribute("register_type_ref") = type.c_str();
  return topic;
}

}  // namespace

std::shared_ptr<const xtypes::Type> discovered_type(const std::vector<Domain*>& domains,
                                                    std::string_view name) {
  for (const Domain* domain : domains) {
    for (const core::EndpointRecord& endpoint : domain->participant().endpoints()) {
      if (endpoint.type_name != name || endpoint.type_information.empty()) continue;
      if (auto type = domain->participant().resolve_type(endpoint.guid)) return type;
    }
  }
  return nullptr;
}

std::optional<std::string> describe_discovered(const std::vector<Domain*>& domains, ObjectId id) {
  pugi::xml_document document;
  pugi::xml_node library = document.append_child("domain_library");
  library.append_attribute("name") = "Discovered";
  for (const Domain* domain : domains) {
    pugi::xml_node element = library.append_child("domain");
    element.append_attribute("name") = ("Domain" + std::to_string(domain->settings().id)).c_str();
    element.append_attribute("domain_id") = domain->settings().id;
    for (const auto& [name, type_name] : topics_in(*domain)) {
      const pugi::xml_node topic = add_topic(element, name, type_name);
      if (id == id_of_name(name, ObjectKind::topic)) return xml_text(topic);
      if (id != id_of_name(type_name, ObjectKind::type)) continue;
      if (const auto type = discovered_type(domains, type_name)) return type_xml(*type);
    }
  }
  if (id == discovered_domains) return xml_text(library);
  return std::nullopt;
}

std::string type_xml(const xtypes::Type& type) {
  pugi::xml_document document;
  const std::string text = xtypes::write_types(type, xtypes::TypeFormat::xml);
  return xml_text(find_element(parse_xml(text, document), "types"));
}

}  // namespace gannet::xrce
