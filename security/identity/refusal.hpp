#pragma once

#include <chrono>
#include <stdexcept>
#include <string>
#include <string_view>

namespace gannet::security {

// A certificate, key or document that is not accepted. The text names the cause. It may quote a
// peer, with every byte outside printable ASCII escaped.
class Refusal : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

using WallTime = std::chrono::sys_seconds;

// For a refusal's text: in single quotes, escaped, and cut short if long.
std::string in_quotes(std::string_view text);
// `2027-01-31T12:00:00Z`
std::string date_text(WallTime time);

}  // namespace gannet::security
