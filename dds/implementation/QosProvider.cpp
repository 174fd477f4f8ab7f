#include "dds/core/QosProvider.hpp"

#include <fnmatch.h>

#include <algorithm>
#include <map>

#include "dds/entities/entity_state.hpp"
#include "dds/entities/qos_rules.hpp"
#include "dds/xml/qos_element.hpp"
#include "xtypes/idl/text_file.hpp"

namespace gannet::detail {
namespace {

// Constant once made, so any thread may use it.
class QosDocument final : public Object {
 public:
  QosDocument(const std::string& uri, const std::string& profile) {
    const std::string text = read_uri(uri);
    const pugi::xml_parse_result parsed =
        document_.load_buffer(text.data(), text.size(), pugi::parse_default, pugi::encoding_utf8);
    const auto fail_at = [&](std::ptrdiff_t offset, const std::string& cause) {
      const auto end = text.begin() + std::clamp<std::ptrdiff_t>(offset, 0, std::ssize(text));
      const auto line = std::count(text.begin(), end, '\n') + 1;
      throw dds::core::InvalidArgumentError(path_ + ":" + std::to_string(line) + ": " + cause);
    };
    if (!parsed) fail_at(parsed.offset, parsed.description());
    try {
      for (const pugi::xml_node node : document_) index(node, {});
      for (const auto& [name, node] : named_) check_named(node);
    } catch (const QosXmlError& error) {
      fail_at(error.offset(), error.what());
    }
    choose_default(profile);
  }

  QosSettings settings(QosKind kind, const std::string& id, const std::string& topic) const {
    const pugi::xml_node node = id.empty() ? default_ : lookup(id, default_, kind);
    if (!node && id.empty()) {
      throw dds::core::InvalidArgumentError(path_ + ": no profile is the default, so name one");
    }
    if (!node) {
      throw dds::core::InvalidArgumentError(path_ + ": no profile or QoS of that kind is named '" +
                                            id + "'");
    }
    return resolve(node, kind, topic, 0);
  }

 private:
  static constexpr int max_inheritance = 64;

  std::string read_uri(const std::string& uri) {
    if (!uri.starts_with("str://")) {
      path_ = uri.starts_with("file://") ? uri.substr(7) : uri;
      return xtypes::read_text_file(path_);
    }
    path_ = "<string>";
    std::string_view text = std::string_view(uri).substr(6);
    if (text.size() > 1 && text.starts_with('"') && text.ends_with('"')) {
      text = text.substr(1, text.size() - 2);
    }
    return xtypes::decode_text(text, path_);
  }

  static std::string scoped(const std::string& scope, const std::string& name) {
    return scope.empty() ? name : scope + "::" + name;
  }

  static bool is_profile(pugi::xml_node node) { return element_name(node) == "qos_profile"; }

  static void allow_attributes(pugi::xml_node node, std::initializer_list<std::string_view> known) {
    for (const pugi::xml_attribute attribute : node.attributes()) {
      const std::string_view name = attribute.name();
      if (name.starts_with("xmlns") || name.starts_with("xsi:")) continue;
      if (std::ranges::find(known, name) != known.end()) continue;
      throw QosXmlError(
          node, std::string("<") + node.name() + "> has no attribute '" + attribute.name() + "'");
    }
  }

  static std::string name_of(pugi::xml_node node, const std::string& scope) {
    const std::string name = node.attribute("name").value();
    if (name.empty()) throw QosXmlError(node, std::string("<") + node.name() + "> needs a name");
    return scoped(scope, name);
  }

  void add(const std::string& name, pugi::xml_node node) {
    const auto [first, last] = named_.equal_range(name);
    for (auto known = first; known != last; ++known) {
      if (qos_kind_of(known->second) == qos_kind_of(node)) {
        throw QosXmlError(node, "'" + name + "' is defined twice");
      }
    }
    named_.emplace(name, node);
  }

  void index(pugi::xml_node node, const std::string& scope) {
    const std::string_view name = element_name(node);
    const bool top = node.parent() == document_;
    std::string inner;
    if (name == "dds" && top) {
      allow_attributes(node, {"version"});
    } else if (name == "qos_library" && scope.empty()) {
      allow_attributes(node, {"name"});
      inner = name_of(node, scope);
    } else if (is_profile(node) && !is_profile(node.parent())) {
      allow_attributes(node, {"name", "base_name", "is_default_qos"});
      inner = name_of(node, scope);
      add(inner, node);
    } else if (qos_kind_of(node) && !top) {
      allow_attributes(node, {"name", "base_name", "topic_filter"});
      if (node.attribute("name") || !is_profile(node.parent())) add(name_of(node, scope), node);
      return;
    } else if (!top && scope.empty() &&
               (name == "types" || name == "domain_library" || name == "application_library" ||
                name == "domain_participant_library")) {
      return;  // the other building blocks of DDS-XML
    } else {
      reject_node(node);
    }
    for (const pugi::xml_node child : node) index(child, inner);
  }

  void check_named(pugi::xml_node node) const {
    if (const auto kind = qos_kind_of(node)) {
      try {
        verify(resolve(node, *kind, node.attribute("topic_filter").value(), 0).qos);
      } catch (const dds::core::Exception& error) {
        throw QosXmlError(node, error.what());
      }
      return;
    }
    const std::string_view marked = node.attribute("is_default_qos").as_string("false");
    if (marked != "true" && marked != "false" && marked != "1" && marked != "0") {
      throw QosXmlError(node, "is_default_qos must be true or false");
    }
    int depth = 0;
    for (pugi::xml_node base = node; base; base = base_of(base, {}, depth++)) {
      if (!is_profile(base)) throw QosXmlError(node, "the base of a profile must be a profile");
    }
    for (const pugi::xml_node child : node) check_named(child);
  }

  void choose_default(const std::string& profile) {
    std::vector<pugi::xml_node> profiles;
    for (const auto& [name, node] : named_) {
      if (!is_profile(node)) continue;
      profiles.push_back(node);
      if (node.attribute("is_default_qos").as_bool()) default_ = node;
    }
    if (profiles.size() == 1) default_ = profiles.front();
    if (profile.empty()) return;
    default_ = lookup(profile, default_);
    if (!is_profile(default_)) {
      throw dds::core::InvalidArgumentError(path_ + ": no profile is named '" + profile + "'");
    }
  }

  // Looks in the scope of `from`, then outward, and last for the only name that ends so.
  pugi::xml_node lookup(std::string name, pugi::xml_node from,
                        std::optional<QosKind> kind = {}) const {
    if (name.starts_with("::")) name.erase(0, 2);
    std::vector<std::string> candidates{name};
    std::vector<pugi::xml_node> scopes;
    for (; from; from = from.parent()) scopes.insert(scopes.begin(), from);
    std::string scope;
    for (const pugi::xml_node node : scopes) {
      if (!node.attribute("name")) continue;
      scope = scoped(scope, node.attribute("name").value());
      candidates.insert(candidates.begin(), scoped(scope, name));
    }
    const auto fits = [&](pugi::xml_node node) {
      return !kind || qos_kind_of(node).value_or(*kind) == *kind;
    };
    for (const std::string& candidate : candidates) {
      const auto [first, last] = named_.equal_range(candidate);
      for (auto known = first; known != last; ++known) {
        if (fits(known->second)) return known->second;
      }
    }
    std::vector<pugi::xml_node> tails;
    for (const auto& [known, node] : named_) {
      if (known.ends_with("::" + name) && fits(node)) tails.push_back(node);
    }
    return tails.size() == 1 ? tails.front() : pugi::xml_node();
  }

  pugi::xml_node base_of(pugi::xml_node node, std::optional<QosKind> kind, int depth) const {
    const std::string name = node.attribute("base_name").value();
    if (name.empty()) return {};
    if (depth >= max_inheritance) {
      throw QosXmlError(node, "base_name '" + name + "' inherits from itself, or too deeply");
    }
    const pugi::xml_node base = lookup(name, node.parent(), kind);
    if (!base) throw QosXmlError(node, "base_name '" + name + "' names no profile or such QoS");
    return base;
  }

  // A filter that matches comes before no filter, and an unnamed element before a named one.
  static pugi::xml_node element_for(pugi::xml_node profile, QosKind kind,
                                    const std::string& topic) {
    pugi::xml_node best;
    int best_rank = 0;
    for (const pugi::xml_node element : profile) {
      if (qos_kind_of(element) != kind) continue;
      const pugi::xml_attribute filter = element.attribute("topic_filter");
      if (filter && fnmatch(filter.value(), topic.c_str(), 0) != 0) continue;
      const int rank = filter ? 3 : element.attribute("name") ? 1 : 2;
      if (rank > best_rank) best = element;
      best_rank = std::max(rank, best_rank);
    }
    return best;
  }

  QosSettings resolve(pugi::xml_node node, QosKind kind, const std::string& topic,
                      int depth) const {
    const pugi::xml_node element = is_profile(node) ? element_for(node, kind, topic) : node;
    pugi::xml_node base = base_of(element, kind, depth);
    if (!base) base = base_of(element ? element.parent() : node, kind, depth);
    QosSettings settings;
    if (kind == QosKind::writer) settings.qos = core::Qos::writer_defaults();
    if (base) settings = resolve(base, kind, topic, depth + 1);
    apply_qos_element(element, kind, settings);
    return settings;
  }

  std::string path_;
  pugi::xml_document document_;
  std::multimap<std::string, pugi::xml_node> named_;  // profiles and QoS elements
  pugi::xml_node default_;
};

template <class Qos>
Qos provide_qos(const dds::core::Reference& provider, QosKind kind, const std::string& id,
                const std::string& topic = {}) {
  QosSettings settings;
  translate_errors([&] { settings = state_of<QosDocument>(provider).settings(kind, id, topic); });
  auto qos = load_all<Qos>(settings.qos);
  if constexpr (Qos::template has<dds::core::policy::EntityFactory>) {
    qos << dds::core::policy::EntityFactory(settings.autoenable);
  }
  if constexpr (Qos::template has<policy::Property>) {
    for (const auto& entry : settings.properties)
      qos.template policy<policy::Property>().set(entry);
  }
  return qos;
}

Link open_qos_document(const std::string& uri, const std::string& profile) {
  Link link;
  translate_errors([&] { link.object = std::make_shared<QosDocument>(uri, profile); });
  return link;
}

}  // namespace
}  // namespace gannet::detail

namespace dds::core {

using gannet::detail::provide_qos;
using gannet::detail::QosKind;

QosProvider::QosProvider(const std::string& uri, const std::string& profile)
    : Reference(gannet::detail::open_qos_document(uri, profile)) {}

domain::qos::DomainParticipantQos QosProvider::participant_qos(const std::string& id) const {
  return provide_qos<domain::qos::DomainParticipantQos>(*this, QosKind::participant, id);
}

pub::qos::PublisherQos QosProvider::publisher_qos(const std::string& id) const {
  return provide_qos<pub::qos::PublisherQos>(*this, QosKind::publisher, id);
}

sub::qos::SubscriberQos QosProvider::subscriber_qos(const std::string& id) const {
  return provide_qos<sub::qos::SubscriberQos>(*this, QosKind::subscriber, id);
}

topic::qos::TopicQos QosProvider::topic_qos(const std::string& id, const std::string& topic) const {
  return provide_qos<topic::qos::TopicQos>(*this, QosKind::topic, id, topic);
}

pub::qos::DataWriterQos QosProvider::datawriter_qos(const std::string& id,
                                                    const std::string& topic) const {
  return provide_qos<pub::qos::DataWriterQos>(*this, QosKind::writer, id, topic);
}

sub::qos::DataReaderQos QosProvider::datareader_qos(const std::string& id,
                                                    const std::string& topic) const {
  return provide_qos<sub::qos::DataReaderQos>(*this, QosKind::reader, id, topic);
}

}  // namespace dds::core
