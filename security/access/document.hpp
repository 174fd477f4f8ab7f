// What reading governance and permissions has in common. The reader is strict, since a misspelt
// element that was skipped could widen a grant. All that fails throws Refusal with the line.
#pragma once

#include <initializer_list>

#include "security/access/domain_set.hpp"
#include "security/identity/refusal.hpp"
#include "xtypes/representation/xml_document.hpp"

namespace gannet::security {

class AccessDocument {
 public:
  using Node = pugi::xml_node;
  using Names = std::initializer_list<std::string_view>;

  AccessDocument(std::string_view xml, const std::string& name);

  // The one element in <dds>, which must be called `name`.
  Node section(std::string_view name) const;
  std::size_t line_of(Node node) const { return xml_.line_of(node); }
  std::string place_of(Node node) const { return xml_.place_of(node); }
  [[noreturn]] void refuse(Node node, const std::string& cause) const;

  // The elements in `parent`. Refuses text, and any element or attribute that is not known, unless
  // it is marked as one to ignore (10.4.1.3).
  std::vector<Node> children(Node parent, Names known) const;
  // The same for one name, which must occur.
  std::vector<Node> list(Node parent, std::string_view name) const;
  // The one child of that name. Only `optional` may give an empty node.
  Node optional(Node parent, std::string_view name) const;
  Node required(Node parent, std::string_view name) const;
  bool may_be_ignored(Node node) const;

  // Without the blanks around it.
  std::string text(Node node) const;
  // The index of the element's text among `words`, in any letter case.
  std::size_t choice(Node node, Names words) const;
  bool boolean(Node node) const;
  WallTime date(Node node) const;
  DomainSet domains(Node node) const;

 private:
  std::vector<Node> known_elements(Node parent, Names known) const;
  std::uint32_t domain_id(Node node) const;

  xtypes::XmlDocument xml_;
};

bool is_called(pugi::xml_node node, std::string_view name);
bool same_but_for_case(std::string_view first, std::string_view second);

}  // namespace gannet::security
