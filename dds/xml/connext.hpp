// What Connext's QoS files have beyond DDS-XML.
#pragma once

#include <optional>
#include <string_view>

#include "dds/xml/qos_element.hpp"

namespace gannet::detail {

// A profile or snippet that Connext has built in, as far as it sets standard policies.
struct BuiltinProfile {
  std::optional<core::Reliability> reliability;
  std::optional<core::History> history;
  std::optional<core::Durability> durability;
  bool has_more = false;  // than is here, and not mere tuning of Connext
  bool secures = false;
  bool needs_tls = false;

  void apply(QosKind kind, QosSettings& settings) const;
};

std::optional<BuiltinProfile> find_builtin_profile(std::string_view name);

// With no `field`: is the whole policy Connext's own?
bool is_connext_setting(QosKind kind, std::string_view policy, std::string_view field = {});
// A child of <dds> that configures one of Connext's services.
bool is_connext_section(std::string_view name);

}  // namespace gannet::detail
