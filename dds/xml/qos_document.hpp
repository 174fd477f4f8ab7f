// A file of OMG DDS-XML: its profiles, their names and their bases.
#pragma once

#include <map>

#include "dds/xml/qos_element.hpp"

namespace gannet::detail {

// Constant once made, so any thread may use it. Throws InvalidArgumentError.
class QosDocument {
 public:
  QosDocument(const std::string& uri, const std::string& profile);

  bool has(QosKind kind, const std::string& id) const {
    return !lookup(id, default_, kind).empty();
  }
  bool has_default() const noexcept { return !default_.empty(); }
  bool default_is_marked() const noexcept { return default_.attribute("is_default_qos").as_bool(); }
  QosSettings settings(QosKind kind, const std::string& id, const std::string& topic) const;

 private:
  struct Resolution;
  struct BaseName {
    std::string name;
    pugi::xml_node place;
  };

  std::string read_uri(const std::string& uri);
  void add(const std::string& name, pugi::xml_node node);
  void index(pugi::xml_node node, const std::string& scope, PassedOver& passed_over);
  void check_named(pugi::xml_node node, PassedOver& passed_over) const;
  void choose_default(const std::string& profile);
  pugi::xml_node lookup(std::string name, pugi::xml_node from,
                        std::optional<QosKind> kind = {}) const;
  static std::vector<BaseName> bases_of(pugi::xml_node node);
  void overlay(pugi::xml_node node, Resolution& resolution, int depth) const;
  void overlay(const BaseName& base, pugi::xml_node heir, Resolution& resolution, int depth) const;

  std::string path_;
  pugi::xml_document document_;
  std::multimap<std::string, pugi::xml_node> named_;  // profiles and QoS elements
  pugi::xml_node default_;
};

}  // namespace gannet::detail
