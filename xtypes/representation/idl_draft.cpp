#include "xtypes/representation/idl_draft.hpp"

#include <sys/stat.h>

#include <algorithm>
#include <array>
#include <charconv>

#include "xtypes/dynamic/member_path.hpp"
#include "xtypes/idl/text_file.hpp"

namespace gannet::xtypes {
namespace {

constexpr std::string_view draft_path = "<draft>";

struct BasicSpellings {
  TypeKind kind;
  // Between blanks. The first of each is the one that is written.
  std::string_view xml;
  std::string_view xsd;
};

constexpr auto basic_spellings = std::to_array<BasicSpellings>({
    {TypeKind::boolean, " boolean bool ", " boolean "},
    {TypeKind::byte, " byte octet ", " unsignedByte "},
    {TypeKind::int8, " int8 ", " byte "},
    {TypeKind::uint8, " uint8 ", " DDS-uint8 "},
    {TypeKind::int16, " int16 short ", " short "},
    {TypeKind::uint16, " uint16 unsignedShort ", " unsignedShort "},
    {TypeKind::int32, " int32 long ", " int "},
    {TypeKind::uint32, " uint32 unsignedLong ", " unsignedInt "},
    {TypeKind::int64, " int64 longLong ", " long integer "},
    {TypeKind::uint64, " uint64 unsignedLongLong ", " unsignedLong "},
    {TypeKind::float32, " float32 float ", " float "},
    {TypeKind::float64, " float64 double ", " double "},
    {TypeKind::float128, " float128 longDouble ", " DDS-float128 longDouble "},
    {TypeKind::char8, " char8 char ", " DDS-char8 char "},
    {TypeKind::char16, " char16 wchar char32 ", " DDS-char16 wchar "},
    {TypeKind::string8, " string ", " string "},
    {TypeKind::string16, " wstring ", " DDS-wstring wstring "},
});

std::string_view first_spelling(TypeKind kind, std::string_view BasicSpellings::* format) {
  const auto found = std::ranges::find(basic_spellings, kind, &BasicSpellings::kind);
  if (found == basic_spellings.end()) return {};
  const std::string_view all = (*found).*format;
  return all.substr(1, all.find(' ', 1) - 1);
}

TypeKind spelt_kind(std::string_view name, std::string_view BasicSpellings::* format) {
  const std::string word = ' ' + std::string(name) + ' ';
  for (const BasicSpellings& spellings : basic_spellings) {
    if ((spellings.*format).find(word) != std::string_view::npos) return spellings.kind;
  }
  return TypeKind::none;
}

std::optional<std::pair<dev_t, ino_t>> identity_of(const std::string& path) {
  struct stat status{};
  if (stat(path.c_str(), &status) != 0) return std::nullopt;
  return std::pair(status.st_dev, status.st_ino);
}

std::string without_scope_marks(std::string name) {
  const std::string mark = std::string(type_scope_suffix) + "::";
  for (std::size_t at = 0; (at = name.find(mark, at)) != std::string::npos;) {
    name.erase(at, type_scope_suffix.size());
  }
  return name;
}

}  // namespace

const XmlDocument& IdlDraft::open(std::string_view text, const std::string& path) {
  return documents_.emplace_back(text, path);
}

const XmlDocument* IdlDraft::include(const XmlDocument& from, pugi::xml_node node,
                                     const std::string& file) {
  std::vector<std::string> candidates{
      file.starts_with('/') ? file : from.path().substr(0, from.path().rfind('/') + 1) + file};
  for (const std::string& directory : options_.include_directories) {
    candidates.emplace_back(directory).append("/").append(file);
  }
  const auto found = std::ranges::find_if(
      candidates, [](const std::string& path) { return identity_of(path).has_value(); });
  if (found == candidates.end()) from.refuse(node, "cannot find the included file '" + file + "'");
  if (&from == &documents_.front()) includes_.push_back(file);
  for (const XmlDocument& document : documents_) {
    if (identity_of(document.path()) == identity_of(*found)) return nullptr;
  }
  return &documents_.emplace_back(read_text_file(*found), *found);
}

void IdlDraft::line(const XmlDocument& document, pugi::xml_node node, std::string text,
                    std::size_t before) {
  std::ranges::replace(text, '\n', ' ');
  std::ranges::replace(text, '\r', ' ');
  lines_.insert(lines_.begin() + static_cast<std::ptrdiff_t>(std::min(before, lines_.size())),
                {std::move(text), document.place_of(node)});
}

void IdlDraft::declares(const XmlDocument& document, std::string name) {
  if (&document == &documents_.front()) return;
  // With the name that the type gets for ROS 2, should that be asked for.
  included_names_.insert(std::string(scope_of(name)) +
                         (scope_of(name).empty() ? "dds_::" : "::dds_::") +
                         std::string(unqualified(name)) + '_');
  included_names_.insert(std::move(name));
}

void IdlDraft::takes_text(std::string_view annotation, std::string_view parameter) {
  text_parameters_.insert(std::string(unqualified(annotation)) + ' ' + std::string(parameter));
}

std::string IdlDraft::annotations(Notes notes, bool on_text) const {
  for (Note& note : notes) {
    for (auto& [parameter, value] : note.parameters) {
      const bool text =
          note.name == "unit" || note.name == "hashid" || note.name == "topic" ||
          note.name == "verbatim" || (note.name == "default" && on_text) ||
          text_parameters_.contains(std::string(unqualified(note.name)) + ' ' + parameter);
      if (text) value = quoted_text(value);
    }
  }
  return idl_notes(notes);
}

// From `<draft>:line:column: ...` to the place in the document.
std::string IdlDraft::relocated(const std::string& diagnostic) const {
  const std::size_t rest = diagnostic.find(": ");
  if (!diagnostic.starts_with(draft_path) || lines_.empty() || rest == std::string::npos) {
    return diagnostic;
  }
  std::size_t line = 1;
  std::from_chars(&diagnostic[draft_path.size() + 1], &diagnostic[rest], line);
  return lines_[std::clamp<std::size_t>(line, 1, lines_.size()) - 1].place +
         without_scope_marks(diagnostic.substr(rest));
}

std::shared_ptr<TypeLibrary> IdlDraft::parse() const {
  IdlOptions options = options_;
  options.definitions.clear();
  std::string text;
  for (const Line& line : lines_) text.append(line.text).append("\n");
  std::shared_ptr<TypeLibrary> parsed;
  try {
    parsed = parse_idl(text, options, std::string(draft_path));
  } catch (const TypeError& error) {
    throw TypeError(relocated(error.what()));
  }
  for (const Declaration& declaration : parsed->declarations()) {
    // Nobody else has seen these types yet.
    if (auto* type = const_cast<Type*>(declaration.type))
      type->name = without_scope_marks(type->name);
  }
  // A schema may define its types in any order, and a library may not.
  const auto library = std::make_shared<TypeLibrary>();
  const std::function<void(const Outline::Entry&)> declare = [&](const Outline::Entry& entry) {
    for (const Outline::Entry& inner : entry.inner) declare(inner);
    const bool included = included_names_.contains(entry.name());
    if (entry.constant) {
      library->keep(parsed->share(*entry.constant->type));
      library->declare(*entry.constant, included);
    } else if (!entry.forward && !library->find(entry.name())) {
      library->declare(library->keep(parsed->share(*entry.type)), included);
    }
  };
  const Outline outline(parsed->declarations());
  for (const Outline::Entry& entry : outline.entries) declare(entry);
  library->includes = includes_;
  for (const XmlDocument& document : documents_) library->files.push_back(document.path());
  for (const std::string& warning : parsed->warnings)
    library->warnings.push_back(relocated(warning));
  return library;
}

std::string checked_name(const XmlDocument& document, pugi::xml_node node, std::string_view name) {
  name.remove_prefix(std::min(name.find_first_not_of(' '), name.size()));
  name = name.substr(0, name.find_last_not_of(' ') + 1);
  std::string text;
  for (std::string_view rest = name; text.empty() || !rest.empty();) {
    const bool separated = rest.starts_with("::");
    if (separated) rest.remove_prefix(2);
    const std::string_view word = take_word(rest);
    if (word.empty() || word[0] <= '9' || (!separated && !text.empty())) {
      document.refuse(node, "'" + std::string(name) + "' is not a valid name");
    }
    text += (separated ? "::" : "") + idl_identifier(word);
  }
  return text;
}

std::string quoted_text(const std::string& value) {
  const bool quoted = value.size() > 1 && value.ends_with('"') &&
                      (value.starts_with('"') || value.starts_with("L\""));
  return quoted ? value : idl_string(value);
}

std::string_view xml_type_name(TypeKind kind) { return first_spelling(kind, &BasicSpellings::xml); }
TypeKind xml_type_kind(std::string_view name) { return spelt_kind(name, &BasicSpellings::xml); }
std::string_view xsd_type_name(TypeKind kind) { return first_spelling(kind, &BasicSpellings::xsd); }
TypeKind xsd_type_kind(std::string_view local_name) {
  return spelt_kind(local_name, &BasicSpellings::xsd);
}

std::span<const NoteAttribute> note_attributes() {
  static constexpr auto attributes = std::to_array<NoteAttribute>({
      {"key", "key", true},
      {"optional", "optional", true},
      {"mustUnderstand", "must_understand", true},
      {"nonSerialized", "non_serialized", true},
      {"external", "external", true},
      {"nested", "nested", true},
      {"defaultLiteral", "default_literal", true},
      {"id", "id", false},
      {"tryConstruct", "try_construct", false},
      {"autoid", "autoid", false},
      {"bitBound", "bit_bound", false},
      {"value", "value", false},
      {"position", "position", false},
  });
  return attributes;
}

}  // namespace gannet::xtypes
