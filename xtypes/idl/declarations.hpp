// What a file declares, held back until all of it is read and can be checked as a whole.
#pragma once

#include "xtypes/idl/scopes.hpp"
#include "xtypes/model/library.hpp"

namespace gannet::xtypes::idl {

class Declarations {
 public:
  // The symbol's type is complete, and counts as defined from now on.
  void add(Symbol& symbol, bool included);
  void add(Constant constant, bool included);
  // These two note places for the errors of the next two.
  void use_early(const Symbol& symbol, const Location& location);
  void place(const Type& owner, const Member& member, const Location& location);

  void require_definitions() const;
  void validate() const;
  void move_to(TypeLibrary& library, Scopes& scopes, bool ros2_names);

 private:
  struct Declared {
    Type* type = nullptr;
    Constant constant;
    bool included = false;
  };

  std::vector<Declared> declared_;
  std::vector<std::pair<const Symbol*, Location>> early_uses_;
  // Where each type (under the name "") and each member was declared.
  std::map<std::pair<const Type*, std::string>, Location> places_;
};

// Makes each enum value that is no key fall back to its default, if the type lacks it.
void accept_unknown_values(TypeLibrary& library);

}  // namespace gannet::xtypes::idl
