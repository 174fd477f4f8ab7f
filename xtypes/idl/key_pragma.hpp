// Keys given by `#pragma keylist Type a b.c` (OpenSplice, Cyclone) and by
// `#pragma DCPS_DATA_KEY "Type a"` (OpenDDS).
#pragma once

#include <set>

#include "xtypes/idl/scopes.hpp"

namespace gannet::xtypes::idl {

class KeyPragmas {
 public:
  // Notes the pragma if it is about keys. Its type's name is looked up in the current scope.
  void read(const Token& pragma, Scopes& scopes);
  // Marks the members. The model keeps a nested key in the nested type, so all that reach into one
  // structure must name the same members of it.
  void apply(Scopes& scopes);

 private:
  struct Keys {
    Location location;
    std::set<std::string> paths;
  };

  void mark(const Type& structure, const Keys& keys, Scopes& scopes);

  std::vector<std::pair<const Type*, Keys>> types_;
};

}  // namespace gannet::xtypes::idl
