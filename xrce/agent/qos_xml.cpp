// QoS in DDS-XML: the profiles that an element is based on, and then its own policies.
#include <fnmatch.h>

#include "dds/xml/qos_element.hpp"
#include "xrce/agent/xml.hpp"

namespace gannet::xrce {
namespace {

using detail::QosKind;

// The examples of XRCE 7.7.3 spell two of the elements their own way.
std::optional<QosKind> kind_of_qos(pugi::xml_node element) {
  if (named(element, "data_writer_qos")) return QosKind::writer;
  if (named(element, "data_reader_qos")) return QosKind::reader;
  return detail::qos_kind_of(element);
}

class QosResolver {
 public:
  QosResolver(QosKind kind, std::string topic, const core::Qos& start, Context& context)
      : kind_(kind), topic_(std::move(topic)), settings_{start}, context_(context) {}

  const core::Qos& result() const { return settings_.qos; }

  // `profile` is the name of the profile that the element lies in, if it does.
  void apply_element(pugi::xml_node element, std::string_view profile) {
    apply_base(element.attribute("base_name").value(), profile);
    detail::PassedOver passed_over;
    try {
      detail::apply_qos_element(element, kind_, settings_, passed_over);
    } catch (const detail::QosXmlError& error) {
      throw Refusal(Status::invalid_data, error.what());
    }
    // A client cannot be warned.
    if (!passed_over.empty()) {
      throw Refusal(Status::invalid_data, *passed_over.begin() + " is a setting of Connext");
    }
  }

  void apply_base(std::string name, std::string_view profile) {
    if (name.empty()) return;
    if (++bases_ > max_bases)
      throw Refusal(Status::invalid_data, "base_name goes round in a circle");
    // Those examples also put one colon between library and profile.
    if (const std::size_t colon = name.find(':'); colon != name.npos && colon == name.rfind(':')) {
      name.insert(colon, ":");
    }
    const Catalog& catalog = context_.catalog;
    const Definition* base = catalog.find(context_.client, ObjectKind::qos_profile,
                                          std::string(xtypes::scope_of(profile)) + "::" + name);
    if (base == nullptr) base = &catalog.require(context_.client, ObjectKind::qos_profile, name);
    context_.spend(base->xml.size() / 16);

    pugi::xml_document document;
    const pugi::xml_node root = parse_xml(base->xml, document);
    apply_base(root.attribute("base_name").value(), base->name);
    for (const pugi::xml_node element : root.children()) {
      const char* filter = element.attribute("topic_filter").as_string("*");
      if (kind_of_qos(element) != kind_ || fnmatch(filter, topic_.c_str(), 0) != 0) continue;
      return apply_element(element, base->name);
    }
  }

 private:
  static constexpr int max_bases = 32;

  QosKind kind_;
  std::string topic_;
  detail::QosSettings settings_;
  Context& context_;
  int bases_ = 0;
};

QosKind kind_of_qos(ObjectKind kind) {
  switch (kind) {
    case ObjectKind::participant:
      return QosKind::participant;
    case ObjectKind::topic:
      return QosKind::topic;
    case ObjectKind::publisher:
      return QosKind::publisher;
    case ObjectKind::subscriber:
      return QosKind::subscriber;
    case ObjectKind::writer:
      return QosKind::writer;
    default:
      return QosKind::reader;
  }
}

void resolve_qos(Description& description, Context& context,
                 core::FunctionRef<void(QosResolver&)> apply) {
  QosResolver resolver(kind_of_qos(description.kind), description.topic.name, description.qos,
                       context);
  apply(resolver);
  // A participant's policies are not passed on to what lies inside it.
  if (description.kind == ObjectKind::participant) {
    description.domain.user_data = resolver.result().user_data;
  } else {
    description.qos = resolver.result();
  }
}

}  // namespace

void apply_qos(pugi::xml_node element, Description& description, Context& context) {
  if (kind_of_qos(element) != kind_of_qos(description.kind)) {
    throw Refusal(Status::invalid_data, std::string("<") + element.name() +
                                            "> is not the QoS of a " +
                                            std::string(to_string(description.kind)));
  }
  resolve_qos(description, context,
              [&](QosResolver& resolver) { resolver.apply_element(element, {}); });
}

void apply_profile(std::string_view profile, Description& participant, Context& context) {
  resolve_qos(participant, context,
              [&](QosResolver& resolver) { resolver.apply_base(std::string(profile), {}); });
}

void check_profile(pugi::xml_node profile, std::string_view name, Context& context) {
  QosResolver(QosKind::participant, {}, {}, context)
      .apply_base(profile.attribute("base_name").value(), name);
  for (const pugi::xml_node element : profile.children()) {
    const auto kind = kind_of_qos(element);
    if (!kind) {
      throw Refusal(Status::invalid_data,
                    std::string("<") + element.name() + "> has no place in a <qos_profile>");
    }
    QosResolver(*kind, {}, {}, context).apply_element(element, name);
  }
}

}  // namespace gannet::xrce
