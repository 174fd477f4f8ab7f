// The policies inside one QoS element of OMG DDS-XML, such as <datawriter_qos>.
#pragma once

#include <pugixml.hpp>

#include <optional>
#include <set>
#include <stdexcept>
#include <string_view>

#include "core/discovery/records.hpp"

namespace gannet::detail {

enum class QosKind : std::uint8_t { participant, topic, publisher, subscriber, writer, reader };

struct QosSettings {
  core::Qos qos;
  bool autoenable = true;
  core::Properties properties;
};

// The names of another vendor's settings that have no effect here.
using PassedOver = std::set<std::string>;

class QosXmlError : public std::runtime_error {
 public:
  QosXmlError(pugi::xml_node where, const std::string& cause)
      : std::runtime_error(cause), offset_(where.offset_debug()) {}
  // Of the faulty node, in the text that was parsed.
  std::ptrdiff_t offset() const noexcept { return offset_; }

 private:
  std::ptrdiff_t offset_;
};

// Without its namespace prefix; empty for text.
std::string_view element_name(pugi::xml_node node) noexcept;
std::optional<QosKind> qos_kind_of(pugi::xml_node element) noexcept;
// Says that the element or text has no place in its parent.
[[noreturn]] void reject_node(pugi::xml_node node);
[[noreturn]] void reject_security(pugi::xml_node node, const std::string& setting);
// The text of an element that may hold nothing else, trimmed.
std::string text_in(pugi::xml_node node);
// The children of a list, which must all be <element>.
std::vector<pugi::xml_node> items_in(pugi::xml_node node);

// Overwrites what the element sets and leaves the rest. Its attributes and bases are the caller's
// to read. Throws QosXmlError.
void apply_qos_element(pugi::xml_node element, QosKind kind, QosSettings& settings,
                       PassedOver& passed_over);

}  // namespace gannet::detail
