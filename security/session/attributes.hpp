// A governance's rules as discovery announces them (DDS Security 7.3.7, 7.3.8, 10.4.2.4).
#pragma once

#include "core/discovery/guard.hpp"
#include "security/access/governance.hpp"

namespace gannet::security {

inline constexpr std::uint32_t valid_attributes = 1U << 31;

constexpr std::uint32_t bit_if(bool condition, std::uint32_t bit) noexcept {
  return condition ? bit : 0;
}

inline core::SecurityInfo attributes_of(const DomainRule& rule) noexcept {
  core::SecurityInfo info{valid_attributes, valid_attributes};
  std::uint32_t bit = 1;
  for (const ProtectionKind kind :
       {rule.rtps_protection, rule.discovery_protection, rule.liveliness_protection}) {
    info.attributes |= bit_if(protects(kind), bit);
    info.plugin_attributes |=
        bit_if(encrypts(kind), bit) | bit_if(authenticates_origin(kind), bit << 3);
    bit <<= 1;
  }
  return info;
}

inline core::SecurityInfo attributes_of(const TopicRule& rule) noexcept {
  using namespace core::endpoint_attribute;
  return {valid_attributes | bit_if(rule.read_access_control, read_protected) |
              bit_if(rule.write_access_control, write_protected) |
              bit_if(rule.discovery_protection, discovery_protected) |
              bit_if(protects(rule.metadata_protection), submessage_protected) |
              bit_if(protects(rule.data_protection), payload_protected) |
              bit_if(encrypts(rule.data_protection), key_protected) |
              bit_if(rule.liveliness_protection, liveliness_protected),
          valid_attributes | bit_if(encrypts(rule.metadata_protection), 1) |
              bit_if(encrypts(rule.data_protection), 2) |
              bit_if(authenticates_origin(rule.metadata_protection), 4)};
}

// A mask that is not marked valid says nothing.
inline bool agree(const core::SecurityInfo& own, const core::SecurityInfo& other) noexcept {
  const auto same = [](std::uint32_t ours, std::uint32_t theirs) {
    return (theirs & valid_attributes) == 0 || ours == theirs;
  };
  return same(own.attributes, other.attributes) &&
         same(own.plugin_attributes, other.plugin_attributes);
}

}  // namespace gannet::security
