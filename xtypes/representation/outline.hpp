// What the writers of IDL, XML and XSD have in common: which declarations go in which order, and
// the annotations of each as IDL would spell them.
#pragma once

#include <functional>
#include <map>
#include <set>
#include <span>

#include "xtypes/model/library.hpp"

namespace gannet::xtypes {

// Declarations in an order in which each uses only what is declared before it.
class Outline {
 public:
  struct Entry {
    const Type* type = nullptr;
    const Constant* constant = nullptr;
    bool forward = false;
    // What is declared inside this structure, union or annotation.
    std::vector<Entry> inner;

    const std::string& name() const { return type ? type->name : constant->name; }
  };
  // Whether a format lacks the means to write this element inside this collection.
  using NeedsAlias = std::function<bool(const Type& collection, const Type& element)>;

  // Holds the declarations and all that they refer to.
  explicit Outline(std::span<const Declaration> declarations, NeedsAlias needs_alias = {});

  std::vector<Entry> entries;
  // A collection's element, or the alias that was made for it.
  const Type& element_of(const Type& collection) const;

 private:
  const Type* owner_of(const std::string& name) const;
  void add(const Type& type);
  void add(const Constant& constant);
  void require(const Type& used, const Type& user, bool by_value);
  std::vector<Entry>& entries_for(const std::string& name);

  NeedsAlias needs_alias_;
  std::map<std::string_view, const Type*> owners_;
  std::multimap<const Type*, Declaration> inner_;
  std::map<const Type*, std::vector<Entry>> open_;
  std::set<const void*> added_;
  std::set<const Type*> announced_;
  std::map<const Type*, Type> aliases_;
};

// An annotation with its parameters as IDL expressions.
struct Note {
  std::string name;
  std::vector<std::pair<std::string, std::string>> parameters;
};
using Notes = std::vector<Note>;

// Each gives only what a reader would not assume, but always the extensibility of a structure,
// union or enum, since compilers differ on that.
Notes notes_of(const Type& type);
Notes notes_of(const Type& owner, const Member& member);
Notes notes_of(const Type& owner, const Literal& literal);
Notes notes_of(const Element& element);
// `@a @b(1) `
std::string idl_notes(const Notes& notes);

std::string idl_identifier(std::string_view name);
// From the root: `::a::B`.
std::string idl_reference(std::string_view name);
// The name that such a reference stands for.
std::string referenced_name(std::string_view reference);
std::string idl_string(std::string_view text);
std::string idl_value(const Value& value, const Type& type);
std::string idl_label(std::int64_t label, const Type& union_type);

// The modules around a name, outermost first.
std::vector<std::string_view> modules_of(std::string_view name);

std::string write_idl(std::span<const Declaration> declarations);
std::string write_xml_types(std::span<const Declaration> declarations);
std::string write_xsd(std::span<const Declaration> declarations);

}  // namespace gannet::xtypes
