#include "dds/xml/qos_document.hpp"

#include <fnmatch.h>

#include <algorithm>

#include "core/base/log.hpp"
#include "dds/core/Exception.hpp"
#include "dds/entities/qos_rules.hpp"
#include "dds/xml/connext.hpp"
#include "dds/xml/variables.hpp"
#include "xtypes/idl/text_file.hpp"

namespace gannet::detail {
namespace {

constexpr int max_inheritance = 64;
// Composed bases can double at each level.
constexpr int max_bases = 1024;

std::string scoped(const std::string& scope, const std::string& name) {
  return scope.empty() ? name : scope + "::" + name;
}

bool is_profile(pugi::xml_node node) { return element_name(node) == "qos_profile"; }

void allow_attributes(pugi::xml_node node, std::initializer_list<std::string_view> known) {
  for (const pugi::xml_attribute attribute : node.attributes()) {
    const std::string_view name = attribute.name();
    if (name.starts_with("xmlns") || name.starts_with("xsi:")) continue;
    if (std::ranges::find(known, name) != known.end()) continue;
    throw QosXmlError(
        node, std::string("<") + node.name() + "> has no attribute '" + attribute.name() + "'");
  }
}

std::string name_of(pugi::xml_node node, const std::string& scope) {
  const std::string name = node.attribute("name").value();
  if (name.empty()) throw QosXmlError(node, std::string("<") + node.name() + "> needs a name");
  return scoped(scope, name);
}

// A filter that matches comes before no filter, and an unnamed element before a named one.
pugi::xml_node element_for(pugi::xml_node profile, QosKind kind, const std::string& topic) {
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

}  // namespace

struct QosDocument::Resolution {
  Resolution(QosKind of, std::string topic_name, PassedOver& noted)
      : kind(of), topic(std::move(topic_name)), passed_over(noted) {
    if (kind == QosKind::writer) settings.qos = core::Qos::writer_defaults();
  }

  QosKind kind;
  std::string topic;
  PassedOver& passed_over;
  QosSettings settings;
  int bases = 0;
};

QosDocument::QosDocument(const std::string& uri, const std::string& profile) {
  const std::string text = read_uri(uri);
  const pugi::xml_parse_result parsed =
      document_.load_buffer(text.data(), text.size(), pugi::parse_default, pugi::encoding_utf8);
  const auto fail_at = [&](std::ptrdiff_t offset, const std::string& cause) {
    const auto end = text.begin() + std::clamp<std::ptrdiff_t>(offset, 0, std::ssize(text));
    const auto line = std::count(text.begin(), end, '\n') + 1;
    throw dds::core::InvalidArgumentError(path_ + ":" + std::to_string(line) + ": " + cause);
  };
  if (!parsed) fail_at(parsed.offset, parsed.description());

  PassedOver passed_over;
  try {
    expand_variables(document_);
    for (const pugi::xml_node node : document_) index(node, {}, passed_over);
    for (const auto& [name, node] : named_) check_named(node, passed_over);
  } catch (const QosXmlError& error) {
    fail_at(error.offset(), error.what());
  }
  choose_default(profile);
  if (passed_over.empty()) return;
  std::string names;
  for (const std::string& name : passed_over) names += (names.empty() ? "" : ", ") + name;
  core::log(LogLevel::warning,
            path_ + ": these settings of Connext have no effect in Gannet: " + names);
}

QosSettings QosDocument::settings(QosKind kind, const std::string& id,
                                  const std::string& topic) const {
  const pugi::xml_node node = id.empty() ? default_ : lookup(id, default_, kind);
  if (!node && id.empty()) {
    throw dds::core::InvalidArgumentError(path_ + ": no profile is the default, so name one");
  }
  PassedOver passed_over;
  Resolution resolution(kind, topic, passed_over);
  if (const auto builtin = find_builtin_profile(id); !node && builtin && !builtin->needs_tls) {
    builtin->apply(kind, resolution.settings);
    return resolution.settings;
  }
  if (!node) {
    throw dds::core::InvalidArgumentError(path_ + ": no profile or QoS of that kind is named '" +
                                          id + "'");
  }

  overlay(node, resolution, 0);
  return resolution.settings;
}

std::string QosDocument::read_uri(const std::string& uri) {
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

void QosDocument::add(const std::string& name, pugi::xml_node node) {
  const auto [first, last] = named_.equal_range(name);
  for (auto known = first; known != last; ++known) {
    if (qos_kind_of(known->second) == qos_kind_of(node)) {
      throw QosXmlError(node, "'" + name + "' is defined twice");
    }
  }
  named_.emplace(name, node);
}

void QosDocument::index(pugi::xml_node node, const std::string& scope, PassedOver& passed_over) {
  const std::string_view name = element_name(node);
  const bool top = node.parent() == document_;
  const bool section = !top && scope.empty();
  std::string inner;
  if (name == "dds" && top) {
    allow_attributes(node, {"version"});
  } else if (name == "qos_library" && scope.empty()) {
    allow_attributes(node, {"name"});
    inner = name_of(node, scope);
  } else if (is_profile(node) && !is_profile(node.parent())) {
    allow_attributes(
        node, {"name", "base_name", "is_default_qos", "is_default_participant_factory_profile"});
    inner = name_of(node, scope);
    add(inner, node);
  } else if (qos_kind_of(node) && !top) {
    allow_attributes(node, {"name", "base_name", "topic_filter"});
    if (node.attribute("name") || !is_profile(node.parent())) add(name_of(node, scope), node);
    return;
  } else if ((name == "participant_factory_qos" && !scope.empty()) ||
             (section && is_connext_section(name))) {
    passed_over.emplace(name);
    return;
  } else if ((name == "base_name" && is_profile(node.parent())) ||
             (section &&
              (name == "configuration_variables" || name == "types" || name == "domain_library" ||
               name == "application_library" || name == "domain_participant_library"))) {
    return;  // read elsewhere, or another building block of DDS-XML
  } else {
    reject_node(node);
  }
  for (const pugi::xml_node child : node) index(child, inner, passed_over);
}

void QosDocument::check_named(pugi::xml_node node, PassedOver& passed_over) const {
  const auto check = [&](QosKind kind) {
    Resolution resolution(kind, node.attribute("topic_filter").value(), passed_over);
    try {
      overlay(node, resolution, 0);
      verify(resolution.settings.qos);
    } catch (const dds::core::Exception& error) {
      throw QosXmlError(node, error.what());
    }
  };
  if (const auto kind = qos_kind_of(node)) return check(*kind);
  if (!is_profile(node)) return;
  const std::string_view marked = node.attribute("is_default_qos").as_string("false");
  if (marked != "true" && marked != "false" && marked != "1" && marked != "0") {
    throw QosXmlError(node, "is_default_qos must be true or false");
  }
  for (const pugi::xml_node child : node) check_named(child, passed_over);
  for (const QosKind kind : {QosKind::participant, QosKind::topic, QosKind::publisher,
                             QosKind::subscriber, QosKind::writer, QosKind::reader}) {
    check(kind);
  }
}

void QosDocument::choose_default(const std::string& profile) {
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
pugi::xml_node QosDocument::lookup(std::string name, pugi::xml_node from,
                                   std::optional<QosKind> kind) const {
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

// The attribute first, then the list: each overrides those before it.
std::vector<QosDocument::BaseName> QosDocument::bases_of(pugi::xml_node node) {
  std::vector<BaseName> bases;
  if (const std::string name = node.attribute("base_name").value(); !name.empty()) {
    bases.push_back({name, node});
  }
  for (const pugi::xml_node list : node) {
    if (element_name(list) != "base_name") continue;
    for (const pugi::xml_node item : items_in(list)) bases.push_back({text_in(item), item});
  }
  return bases;
}

void QosDocument::overlay(pugi::xml_node node, Resolution& resolution, int depth) const {
  const pugi::xml_node element =
      is_profile(node) ? element_for(node, resolution.kind, resolution.topic) : node;
  const pugi::xml_node profile = is_profile(node) ? node : node.parent();
  // An element's attribute takes the place of its profile's bases, and its list adds to them.
  for (const pugi::xml_node heir : {profile, element}) {
    if (heir == profile && *element.attribute("base_name").value() != '\0') continue;
    for (const BaseName& base : bases_of(heir)) overlay(base, heir, resolution, depth);
  }
  apply_qos_element(element, resolution.kind, resolution.settings, resolution.passed_over);
}

void QosDocument::overlay(const BaseName& base, pugi::xml_node heir, Resolution& resolution,
                          int depth) const {
  const std::string subject = "base_name '" + base.name + "'";
  if (depth >= max_inheritance) {
    throw QosXmlError(base.place, subject + " inherits from itself, or too deeply");
  }
  if (++resolution.bases > max_bases) {
    throw QosXmlError(base.place, "more than the limit of 1,024 bases come together here");
  }
  const std::optional<QosKind> kind = qos_kind_of(heir);
  if (const pugi::xml_node found = lookup(base.name, heir.parent(), kind)) {
    if (!kind && !is_profile(found)) {
      throw QosXmlError(base.place, "the base of a profile must be a profile");
    }
    return overlay(found, resolution, depth + 1);
  }
  const std::optional<BuiltinProfile> builtin = find_builtin_profile(base.name);
  if (!builtin) throw QosXmlError(base.place, subject + " names no profile or such QoS");
  if (builtin->needs_tls) reject_security(base.place, base.name);
  if (builtin->has_more) resolution.passed_over.insert("parts of " + base.name);
  builtin->apply(resolution.kind, resolution.settings);
}

}  // namespace gannet::detail
