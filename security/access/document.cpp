#include "security/access/document.hpp"

#include <algorithm>
#include <charconv>
#include <cstring>
#include <ctime>
#include <limits>
#include <optional>

#include "core/base/text.hpp"
#include "security/identity/authority.hpp"
#include "xtypes/model/type.hpp"

namespace gannet::security {
namespace {

xtypes::XmlDocument load_access_xml(std::string_view xml, const std::string& name) {
  if (xml.size() > max_signed_document_size) {
    throw Refusal(name + " has " + std::to_string(xml.size()) + " bytes, and the limit is " +
                  std::to_string(max_signed_document_size));
  }
  // The parser would leave `&name;` as it stands, and a rule would then miss its topic.
  if (xml.find("<!ENTITY") != std::string_view::npos) {
    throw Refusal(name + " declares an XML entity: write its text out");
  }
  try {
    return {xml, name};
  } catch (const xtypes::TypeError& error) {
    throw Refusal(error.what());
  }
}

bool is_text_node(pugi::xml_node node) {
  return node.type() == pugi::node_pcdata || node.type() == pugi::node_cdata;
}

std::string element_name(pugi::xml_node node) { return "the element " + in_quotes(node.name()); }

std::string list_of_words(AccessDocument::Names words) {
  std::string text;
  for (const std::string_view word : words) text.append(text.empty() ? "" : ", ").append(word);
  return text;
}

// XML Schema's dateTime. Without a zone it is UTC (10.4.1.5.3.3).
std::optional<WallTime> parse_date_time(const std::string& text) {
  using namespace std::chrono;
  std::tm parts{};
  const char* rest = strptime(text.c_str(), "%Y-%m-%dT%H:%M:%S", &parts);
  if (rest == nullptr || text.find('-') != 4) return {};
  const year_month_day date(year(parts.tm_year + 1900), month(parts.tm_mon + 1U),
                            day(parts.tm_mday + 0U));
  if (!date.ok()) return {};
  if (*rest == '.') rest += 1 + std::strspn(rest + 1, "0123456789");
  if (*rest != '\0') rest = strptime(rest, "%z", &parts);
  if (rest == nullptr || *rest != '\0') return {};
  return sys_days(date) + hours(parts.tm_hour) + minutes(parts.tm_min) +
         seconds(parts.tm_sec - parts.tm_gmtoff);
}

}  // namespace

bool is_called(pugi::xml_node node, std::string_view name) {
  return xtypes::local_name(node.name()) == name;
}

bool same_but_for_case(std::string_view first, std::string_view second) {
  const auto lower = [](char letter) {
    return letter >= 'A' && letter <= 'Z' ? letter + 32 : +letter;
  };
  return std::ranges::equal(first, second, {}, lower, lower);
}

AccessDocument::AccessDocument(std::string_view xml, const std::string& name)
    : xml_(load_access_xml(xml, name)) {}

AccessDocument::Node AccessDocument::section(std::string_view name) const {
  const Node root = xml_.root();
  if (!is_called(root, "dds")) refuse(root, element_name(root) + " stands where <dds> must");
  children(root, {name});
  return required(root, name);
}

void AccessDocument::refuse(Node node, const std::string& cause) const {
  throw Refusal(place_of(node) + ": " + cause);
}

bool AccessDocument::may_be_ignored(Node node) const {
  return same_but_for_case(node.attribute("must_interpret").value(), "false");
}

std::vector<AccessDocument::Node> AccessDocument::known_elements(Node parent, Names known) const {
  const bool lenient = may_be_ignored(parent);
  for (const pugi::xml_attribute attribute : parent.attributes()) {
    const std::string_view name = attribute.name();
    if (!lenient && name != "must_interpret" && !name.starts_with("xml") &&
        !name.ends_with("chemaLocation") && !(name == "name" && is_called(parent, "grant"))) {
      refuse(parent, element_name(parent) + " has the unknown attribute " + in_quotes(name));
    }
  }
  std::vector<Node> found;
  for (const Node child : xtypes::elements_in(parent)) {
    if (std::ranges::find(known, xtypes::local_name(child.name())) != known.end()) {
      found.push_back(child);
    } else if (!may_be_ignored(child)) {
      refuse(child, element_name(child) + " does not belong in " + in_quotes(parent.name()) +
                        ", which holds " + (known.size() == 0 ? "text" : list_of_words(known)));
    }
  }
  return found;
}

std::vector<AccessDocument::Node> AccessDocument::children(Node parent, Names known) const {
  for (const Node child : parent.children()) {
    if (is_text_node(child) && !core::trimmed(child.value()).empty()) {
      refuse(parent, element_name(parent) + " holds the text " +
                         in_quotes(core::trimmed(child.value())) + " in place of " +
                         list_of_words(known));
    }
  }
  return known_elements(parent, known);
}

std::vector<AccessDocument::Node> AccessDocument::list(Node parent, std::string_view name) const {
  std::vector<Node> found = children(parent, {name});
  if (found.empty()) required(parent, name);
  return found;
}

AccessDocument::Node AccessDocument::optional(Node parent, std::string_view name) const {
  Node found;
  for (const Node child : parent.children()) {
    if (child.type() != pugi::node_element || !is_called(child, name)) continue;
    if (found) refuse(child, element_name(child) + " is given twice");
    found = child;
  }
  return found;
}

AccessDocument::Node AccessDocument::required(Node parent, std::string_view name) const {
  const Node found = optional(parent, name);
  if (!found) refuse(parent, element_name(parent) + " lacks <" + std::string(name) + '>');
  return found;
}

std::string AccessDocument::text(Node node) const {
  known_elements(node, {});
  std::string whole;
  for (const Node child : node.children()) {
    if (is_text_node(child)) whole += child.value();
  }
  return std::string(core::trimmed(whole));
}

std::size_t AccessDocument::choice(Node node, Names words) const {
  const std::string given = text(node);
  const auto* found = std::ranges::find_if(
      words, [&](std::string_view word) { return same_but_for_case(word, given); });
  if (found == words.end()) {
    refuse(node, element_name(node) + " is " + in_quotes(given) + ", and must be one of " +
                     list_of_words(words));
  }
  return static_cast<std::size_t>(found - words.begin());
}

bool AccessDocument::boolean(Node node) const {
  return choice(node, {"false", "true", "0", "1"}) % 2 == 1;
}

WallTime AccessDocument::date(Node node) const {
  const std::string given = text(node);
  const std::optional<WallTime> time = parse_date_time(given);
  if (!time) refuse(node, in_quotes(given) + " is not a date such as 2030-12-31T23:59:00Z");
  return *time;
}

std::uint32_t AccessDocument::domain_id(Node node) const {
  const std::string given = text(node);
  const char* end = given.data() + given.size();
  std::uint32_t id = 0;
  const auto [stop, error] = std::from_chars(given.data(), end, id);
  if (error != std::errc() || stop != end) refuse(node, in_quotes(given) + " is not a domain");
  return id;
}

DomainSet AccessDocument::domains(Node node) const {
  DomainSet set;
  for (const Node child : children(node, {"id", "id_range", "tag", "tag_expression"})) {
    if (is_called(child, "tag")) {
      set.tags.push_back(text(child));
    } else if (is_called(child, "tag_expression")) {
      set.tag_patterns.push_back(text(child));
    } else if (is_called(child, "id")) {
      const std::uint32_t id = domain_id(child);
      set.ids.push_back({id, id});
    } else {
      if (children(child, {"min", "max"}).empty()) required(child, "min");
      const Node first = optional(child, "min");
      const Node last = optional(child, "max");
      set.ids.push_back({first ? domain_id(first) : 0,
                         last ? domain_id(last) : std::numeric_limits<std::uint32_t>::max()});
      if (set.ids.back().first > set.ids.back().last) refuse(child, "<min> is above <max>");
    }
  }
  if (set.ids.empty()) required(node, "id");
  return set;
}

}  // namespace gannet::security
