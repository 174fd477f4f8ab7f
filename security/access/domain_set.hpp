#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

namespace gannet::security {

// The <domains> of a rule (DDS Security 10.4.1.2.5.1).
struct DomainSet {
  struct Range {
    std::uint32_t first = 0;
    std::uint32_t last = 0;
  };
  std::vector<Range> ids;
  std::vector<std::string> tags;
  std::vector<std::string> tag_patterns;

  bool contains(std::uint32_t domain, std::string_view tag) const;
};

// `domain 3`, or `domain 3 with the tag 'a'`.
std::string domain_text(std::uint32_t domain, std::string_view tag);

}  // namespace gannet::security
