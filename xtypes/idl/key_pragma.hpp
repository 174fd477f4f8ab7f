// Keys given by `#pragma keylist Type a b.c` (OpenSplice, Cyclone) and by
// `#pragma DCPS_DATA_KEY "Type a"` (OpenDDS).
#pragma once

#include <set>

#include "xtypes/idl/scopes.hpp"
#include "xtypes/model/library.hpp"

namespace gannet::xtypes::idl {

class KeyPragmas {
 public:
  // Notes the pragma if it is about keys. Its type may be declared later, in the current scope.
  void read(const Token& pragma, const Scopes& scopes);
  // Marks the members. The model keeps a nested key in the nested type, so where that has other
  // keys the member gets a variant of it.
  void apply(Scopes& scopes, TypeLibrary& library);

 private:
  struct Pragma {
    Location location;
    std::string scope;
    std::string type;
    std::set<std::string> paths;
  };

  std::vector<Pragma> pragmas_;
};

}  // namespace gannet::xtypes::idl
