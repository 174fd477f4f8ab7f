// Writes governance and permissions, with only the elements that Cyclone DDS 0.10 and Fast DDS 2.9
// know, and in the order that they need. A domain tag is the one exception.
#pragma once

#include "security/access/governance.hpp"
#include "tools/keys/issuer.hpp"

namespace gannet::keys {

struct Protection {
  using Kind = security::ProtectionKind;
  Kind discovery = Kind::encrypt;
  Kind liveliness = Kind::encrypt;
  Kind rtps = Kind::encrypt;
  Kind metadata = Kind::encrypt;
  Kind data = Kind::none;                  // a payload lies within its encrypted submessage
  std::vector<std::string> domain_tags{};  // expressions, besides the empty tag
};

struct Rights {
  std::vector<std::string> publish{};
  std::vector<std::string> subscribe{};
  std::vector<std::uint32_t> domains{};    // none means all
  std::vector<std::string> partitions{};   // none means all
  std::vector<std::string> domain_tags{};  // expressions, besides the empty tag
};

// For all domains and topics, with access control, and closed to unauthenticated participants.
std::string governance_xml(const Protection& protection = {});
// One grant, which denies all else. `subject` is a certificate's, as in `CN=/arm`.
std::string permissions_xml(const std::string& subject, const Rights& rights,
                            const Validity& validity = valid_for());

// These two take documents that `parse` has accepted.
std::vector<std::string> domain_tags_in(std::string_view governance);
std::string with_validity(std::string_view permissions, const Validity& validity);

}  // namespace gannet::keys
