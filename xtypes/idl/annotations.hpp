// Annotations as written, and what the built-in ones mean.
#pragma once

#include "xtypes/idl/scopes.hpp"

namespace gannet::xtypes::idl {

// The arguments stay tokens until the annotated element, and so their type, is known.
struct AnnotationUse {
  struct Argument {
    std::string name;  // `value` if none was written
    std::vector<Token> tokens;
  };

  std::string name;
  Location location;
  std::vector<Argument> arguments;
};
using AnnotationUses = std::vector<AnnotationUse>;

// Reads every annotation at the cursor, stopping at `@annotation`.
void read_annotations(TokenCursor& tokens, AnnotationUses& uses);
// Reads the older form that follows its element: `//@key`, `//@ID 5`, `//@top-level false`. Gives
// nothing for a comment that is not a built-in annotation.
std::optional<AnnotationUse> read_comment_annotation(const Token& comment);

// Of the annotations before `struct Inner {...} member;`, removes those that are the type's.
AnnotationUses take_type_annotations(AnnotationUses& uses, bool all);

// What a module passes on to the types in it.
struct ModuleDefaults {
  bool nested = false;
  bool autoid_hash = false;
};

// Applies annotations to the elements of the model. One that is unknown, or means nothing where it
// stands, gets a warning.
class Annotator {
 public:
  Annotator(Scopes& scopes, std::vector<std::string>& warnings)
      : scopes_(scopes), warnings_(warnings) {}

  void apply(const AnnotationUses& uses, ModuleDefaults& module);
  void apply(const AnnotationUses& uses, Type& type);
  void apply(const AnnotationUses& uses, Element& element);
  // Returns whether the member was given an id.
  bool apply(const AnnotationUses& uses, Member& member);
  // Returns the @value or @position, if there is one.
  std::optional<std::int32_t> apply(const AnnotationUses& uses, Literal& literal);

 private:
  bool apply_to_type(const AnnotationUse& use, const std::string& name, Type& type);
  bool apply_to_values(const AnnotationUse& use, const std::string& name, const Type& type,
                       ValueAnnotations& values);
  void apply_other(const AnnotationUse& use, std::vector<Annotation>* annotations);
  // The name in lower case, or nothing if it is the user's own annotation.
  std::string builtin_name(const AnnotationUse& use);

  Value evaluate(const AnnotationUse::Argument& argument, const Type& type,
                 const Location& location);
  std::optional<Value> argument(const AnnotationUse& use, std::string_view name, const Type& type);
  bool is_integer(const AnnotationUse& use, std::string_view name);
  Value required(const AnnotationUse& use, std::string_view name, const Type& type);
  bool flag(const AnnotationUse& use);
  std::string text(const AnnotationUse& use, std::string_view name, std::string fallback = {});

  Scopes& scopes_;
  std::vector<std::string>& warnings_;
};

}  // namespace gannet::xtypes::idl
