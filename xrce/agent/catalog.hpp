// Everything that clients can refer to by name: from files (XRCE 9.3) and from each other (9.2).
#pragma once

#include "xrce/agent/description.hpp"

namespace gannet::xrce {

class Catalog {
 public:
  // Files own their definitions as 0, which is no client's key.
  static constexpr ClientKey files = 0;

  // The definition stays where it is until it is removed.
  void add(ClientKey owner, const Definition& definition);
  void remove(const Definition& definition);

  // The asker's own first, so that no other client can change what its names mean; then a file's;
  // then another client's. A type may be named without its modules where that is not ambiguous.
  const Definition* find(ClientKey asker, ObjectKind kind, std::string_view name) const;
  // Throws a Refusal if there is none.
  const Definition& require(ClientKey asker, ObjectKind kind, std::string_view name) const;
  const Definition* find(const TypeIdentifier& identifier) const;
  // Whether it came from a file.
  bool is_configured(const Definition& definition) const;

 private:
  struct Entry {
    ClientKey owner;
    const Definition* definition;
  };

  std::multimap<std::pair<ObjectKind, std::string>, Entry> entries_;
};

}  // namespace gannet::xrce
