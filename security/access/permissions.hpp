// The permissions document: what each subject may join, publish and subscribe to (DDS Security
// 10.4.1.5).
#pragma once

#include <optional>
#include <span>

#include "security/access/domain_set.hpp"
#include "security/identity/certificate.hpp"

namespace gannet::security {

enum class Action { publish, subscribe, relay };

struct DataTag {
  std::string name;
  std::string value;

  bool operator==(const DataTag&) const = default;
};

// What an endpoint asks to do.
struct Access {
  Action action = Action::publish;
  std::uint32_t domain = 0;
  std::string_view domain_tag{};
  std::string_view topic{};
  std::span<const std::string> partitions{};  // none means the partition ""
  std::span<const DataTag> data_tags{};
};

struct Verdict {
  // Empty if allowed. Else a sentence that names the grant and the rule that refused.
  std::string refusal;

  bool allowed() const noexcept { return refusal.empty(); }
  explicit operator bool() const noexcept { return allowed(); }
};

// Immutable, so copies are cheap and any thread may use it. It does not watch its own dates.
class Grant {
 public:
  struct Contents;  // in grant_contents.hpp
  explicit Grant(std::shared_ptr<const Contents> contents) : contents_(std::move(contents)) {}

  const Contents& contents() const noexcept { return *contents_; }
  const std::string& name() const noexcept;
  WallTime not_after() const noexcept;
  Verdict may_join(std::uint32_t domain, std::string_view domain_tag = {}) const;
  Verdict check(const Access& access) const;

 private:
  std::shared_ptr<const Contents> contents_;
};

class Permissions {
 public:
  // Throws Refusal with `name`, the line and the cause.
  static Permissions parse(std::string_view xml, const std::string& name = "permissions");

  // The first grant in date that names the certificate's subject, or else whose expression matches
  // it. Throws Refusal if there is none.
  Grant grant(const Certificate& certificate, WallTime now) const;

 private:
  std::vector<std::shared_ptr<const Grant::Contents>> grants_;
};

}  // namespace gannet::security
