// The owner of a set of types and constants.
#pragma once

#include <deque>
#include <map>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "xtypes/model/type.hpp"

namespace gannet::xtypes {

// An IDL `const`.
struct Constant {
  std::string name;            // fully qualified
  const Type* type = nullptr;  // as it is declared
  Value value;                 // with its expression worked out
};

// A named type or a constant.
struct Declaration {
  const Type* type = nullptr;          // null for a constant
  const Constant* constant = nullptr;  // null for a type
  // It came from a file that the main one includes.
  bool included = false;
};

// One thread builds a library, held by a shared_ptr; once shared it is only read.
class TypeLibrary : public std::enable_shared_from_this<TypeLibrary> {
 public:
  // The result stays where it is and may be filled in later, which is how cycles are made.
  Type& add(Type type);
  // Adds a string of that kind. A bound of 0 is no bound.
  const Type& string(TypeKind kind, std::uint32_t bound = 0);
  // Adds a sequence.
  const Type& sequence(const Type& element, std::uint32_t bound = 0);
  // Adds an array, whose outermost dimension comes first.
  const Type& array(const Type& element, std::vector<std::uint32_t> dimensions);
  // Adds a map.
  const Type& map(const Type& key, const Type& element, std::uint32_t bound = 0);
  // All that have been added, also those without a name.
  template <class Visit>
  void for_each_type(Visit visit) {
    for (Type& type : types_) visit(type);
  }
  // Lets this library's types refer to another's.
  const Type& keep(std::shared_ptr<const Type> type);

  // Lists a finished type, or a constant, under its name. Throws TypeError if the name is taken.
  void declare(const Type& type, bool included = false);
  const Constant& declare(Constant constant, bool included = false);
  // In the order of their definitions, so only a cycle refers forward.
  const std::vector<Declaration>& declarations() const noexcept { return declarations_; }

  // By fully qualified name, with or without a leading `::`. Null if there is none.
  std::shared_ptr<const Type> find(std::string_view name) const;
  // The same for a constant.
  const Constant* find_constant(std::string_view name) const;
  // A pointer to one of its types, which keeps the library alive.
  std::shared_ptr<const Type> share(const Type& type) const;

  // The files that the main file includes, as it spells them.
  std::vector<std::string> includes;
  // Every file that was read, the main one first.
  std::vector<std::string> files;
  // Each as `file:line:column: warning: cause`.
  std::vector<std::string> warnings;

 private:
  void list(const std::string& name, Declaration declaration);
  Declaration lookup(std::string_view name) const;

  std::deque<Type> types_;
  std::deque<Constant> constants_;
  std::vector<std::shared_ptr<const Type>> kept_;
  std::vector<Declaration> declarations_;
  std::map<std::string, Declaration, std::less<>> by_name_;
};

}  // namespace gannet::xtypes
