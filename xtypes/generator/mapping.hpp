// What each part of the model is called in C++, and the order in which C++ can define the types.
#pragma once

#include <set>

#include "xtypes/cdr/shape.hpp"
#include "xtypes/generator/code.hpp"
#include "xtypes/generator/generator.hpp"
#include "xtypes/generator/spelling.hpp"

namespace gannet::xtypes::generator {

struct CppName {
  std::string scope;
  std::string local;

  std::string qualified() const { return (scope.empty() ? "::" : "::" + scope + "::") + local; }
};

struct Step {
  Declaration declaration;
  bool forward = false;  // only declares the aggregate, which comes later
};

class Mapping {
 public:
  Mapping(const TypeLibrary& library, const Options& options);

  const Options& options() const { return options_; }
  const std::vector<Step>& steps() const { return steps_; }
  // The structures and unions of this file, in the order of their definitions.
  const std::vector<const Type*>& aggregates() const { return aggregates_; }
  const cdr::Shape& shape(const Type& type) { return shapes_.of(type); }
  cdr::Field field(const Member& member);

  CppName name(const std::string& idl_name) const;
  CppName name(const Type& type) const { return name(idl_name(type)); }
  std::string idl_name(const Type& type) const;
  std::string type(const Type& type) const;
  // With the wrappers for @optional and @external.
  std::string type(const Member& member) const;
  std::string value(const Value& value, const Type& type) const;
  std::string label(std::int64_t label, const Type& union_type) const;

  // Of the data member, or of its accessors.
  std::string name(const Member& member) const;
  // Of the data member.
  std::string storage(const Member& member) const;
  // An expression for the member of `value`.
  std::string access(const Member& member) const;
  // What stands between the braces that initialize it.
  std::string initializer(const Member& member) const;
  bool boxed(const Member& member) const { return member.external || boxed_.contains(&member); }
  // Whether it involves a type that is still incomplete where the member is declared.
  bool incomplete(const Member& member) const { return incomplete_.contains(&member); }
  // Whether its flags need the scope of its `Bits`, since one of their names is taken.
  bool scopes_flags(const Type& bitmask) const { return scoped_bitmasks_.contains(&bitmask); }
  const Type& owner(const Member& member) const { return *owners_.at(&member); }

  // The generated Rules for the member, or nothing if it needs none.
  std::string rules(const cdr::Field& field) const;
  // The codec of a value. With `topic`, aggregates in it give only their part of that topic's key.
  std::string value_codec(const cdr::Field& field, const Type* topic = nullptr) const;
  // The same with the wrappers for @optional, @external and @try_construct.
  std::string codec(const cdr::Field& field, Extensibility owner,
                    const Type* topic = nullptr) const;
  static std::string tag(const cdr::Field& field);

 private:
  bool shares(const Member& member) const { return options_.standard_wrappers && member.external; }
  std::string wrapped_codec(const cdr::Field& field, const Type* topic) const;
  std::string element_type(const Element& element) const;
  void note_members(const Type& type);
  void check_names();
  bool contains(const Type& type, const std::set<const Type*>& targets,
                std::set<const Type*>& seen) const;
  void need(const Type& type, bool complete);
  void define(const Type& type);

  const TypeLibrary& library_;
  const Options& options_;
  cdr::Shapes shapes_;
  std::set<std::string> aggregate_names_;
  std::unordered_map<const Member*, const Type*> owners_;
  std::set<const Member*> boxed_;
  std::set<const Type*> scoped_bitmasks_;
  std::set<const Member*> incomplete_;
  std::set<const Type*> undefined_;
  std::set<const Type*> in_progress_;
  std::set<const Type*> announced_;
  std::vector<Step> steps_;
  std::vector<const Type*> aggregates_;
};

// The parts of the generator. Each adds to the files that it is given.
void write_types(Mapping& mapping, Code& header, Code& source);
void write_codecs(Mapping& mapping, Code& header, Code& source);
void write_builders_and_views(Mapping& mapping, Code& views);
// Includes another file's output, which may lie in the folder that its name gives, or beside this.
void include_generated(const std::string& idl_path, std::string_view suffix, Code& code);
// Adds the @verbatim texts for C++ that have this placement.
void write_verbatim(const Type& type, std::string_view placement, Code& code);

}  // namespace gannet::xtypes::generator
