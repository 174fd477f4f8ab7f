// The subject that a grant is for (DDS Security 10.4.1.5.3.1 and 2).
#pragma once

#include <optional>

#include "security/identity/certificate.hpp"

namespace gannet::security {

class SubjectName {
 public:
  // Takes RFC 4514's `CN=a, O=b` and OpenSSL's `/O=b/CN=a`. Nothing if it is neither.
  static std::optional<SubjectName> parse(std::string_view text, bool is_expression);

  bool is_expression() const noexcept { return is_expression_; }
  // The same attributes, in any order.
  bool matches(const Certificate& certificate) const;

 private:
  std::vector<NameAttribute> attributes_;
  bool is_expression_ = false;
};

}  // namespace gannet::security
