// gannet-idl: generates C++ from IDL, XML or XSD, and converts among the three.
// Every generated header waits for this program to be built, so
// it reads its flags with getopt rather than with a header-only library.
#include <getopt.h>

#include <array>
#include <charconv>
#include <cstdio>
#include <filesystem>
#include <fstream>
#include <map>

#include "xtypes/fixed/fixed_generator.hpp"
#include "xtypes/generator/generator.hpp"
#include "xtypes/representation/type_text.hpp"

namespace {

namespace fs = std::filesystem;
namespace xtypes = gannet::xtypes;

constexpr const char* usage = R"(Usage: gannet-idl [OPTION]... FILE...
Writes NAME.hpp, NAME.cpp and NAME.views.hpp for each NAME.idl, NAME.xml or NAME.xsd, and for each
NAME.msg or NAME.srv of ROS 2.

  -I DIR                          look for included files and ROS 2 packages in DIR too
  -D NAME[=TEXT]                  define a macro
  -o DIR                          write to DIR, not to the current folder
  --accessors                     generate x() and x(value), not public members
  --standard-wrappers             use dds::core::optional and dds::core::external for members
  --default-extensibility KIND    final, appendable (the default) or mutable
  --default-enum-extensibility KIND   the same, for enums and bitmasks alone
  --accept-unknown-values         read an unknown enum value or discriminator as the default
  --ros2                          use ROS 2's type names, and final as the default
  --to FORMAT                     write NAME.idl, NAME.xml or NAME.xsd instead of C++
  --xrce                          write only NAME.xrce.hpp, with types for the XRCE client
  --string-capacity N             with --xrce, for strings without a bound (255)
  --sequence-capacity N           with --xrce, for sequences and maps without a bound (32)
  --depfile FILE                  list the files that were read, in Make's syntax
  --help, --version
)";

class UsageError : public std::runtime_error {
  using std::runtime_error::runtime_error;
};

struct Command {
  std::vector<fs::path> inputs;
  fs::path output_directory = ".";
  fs::path depfile;
  std::string conversion;  // the extension that --to names
  xtypes::IdlOptions idl;
  bool accessors = false;
  bool standard_wrappers = false;
  bool xrce = false;
  xtypes::generator::Capacities capacities;
  const char* answer = nullptr;  // to --help or --version
};

xtypes::Extensibility extensibility_named(const std::string& name) {
  if (name == "final" || name == "FINAL") return xtypes::Extensibility::final;
  if (name == "appendable" || name == "APPENDABLE") return xtypes::Extensibility::appendable;
  if (name == "mutable" || name == "MUTABLE") return xtypes::Extensibility::mutable_;
  throw UsageError("--default-extensibility takes final, appendable or mutable, not '" + name +
                   "'");
}

std::string conversion_named(const std::string& name) {
  if (name == "idl" || name == "xml" || name == "xsd") return "." + name;
  throw UsageError("--to takes idl, xml or xsd, not '" + name + "'");
}

std::uint32_t capacity_from(std::string_view text) {
  std::uint32_t capacity = 0;
  const auto [end, error] = std::from_chars(text.begin(), text.end(), capacity);
  if (error == std::errc() && end == text.end() && capacity != 0) return capacity;
  throw UsageError("a capacity is a number above 0, not '" + std::string(text) + "'");
}

Command read_command(int count, char** arguments) {
  static constexpr auto options = std::to_array<option>({
      {"accessors", no_argument, nullptr, 'a'},
      {"standard-wrappers", no_argument, nullptr, 'w'},
      {"default-extensibility", required_argument, nullptr, 'e'},
      {"default-enum-extensibility", required_argument, nullptr, 'E'},
      {"accept-unknown-values", no_argument, nullptr, 'u'},
      {"to", required_argument, nullptr, 't'},
      {"ros2", no_argument, nullptr, 'r'},
      {"xrce", no_argument, nullptr, 'x'},
      {"string-capacity", required_argument, nullptr, 's'},
      {"sequence-capacity", required_argument, nullptr, 'q'},
      {"depfile", required_argument, nullptr, 'd'},
      {"help", no_argument, nullptr, 'h'},
      {"version", no_argument, nullptr, 'v'},
      {},
  });
  Command command;
  std::optional<xtypes::Extensibility> extensibility;
  for (int flag = 0;
       (flag = getopt_long(count, arguments, "I:D:o:h", options.data(), nullptr)) != -1;) {
    switch (flag) {
      case 'I':
        command.idl.include_directories.emplace_back(optarg);
        break;
      case 'D':
        command.idl.definitions.emplace_back(optarg);
        break;
      case 'o':
        command.output_directory = optarg;
        break;
      case 'a':
        command.accessors = true;
        break;
      case 'w':
        command.standard_wrappers = true;
        break;
      case 'e':
        extensibility = extensibility_named(optarg);
        break;
      case 'E':
        command.idl.default_enum_extensibility = extensibility_named(optarg);
        break;
      case 'u':
        command.idl.accept_unknown_values = true;
        break;
      case 'r':
        command.idl.ros2_names = true;
        break;
      case 't':
        command.conversion = conversion_named(optarg);
        break;
      case 'x':
        command.xrce = true;
        break;
      case 's':
      case 'q':
        (flag == 's' ? command.capacities.string : command.capacities.sequence) =
            capacity_from(optarg);
        break;
      case 'd':
        command.depfile = optarg;
        break;
      case 'h':
        return {.answer = usage};
      case 'v':
        return {.answer = "gannet-idl " GANNET_VERSION "\n"};
      default:
        throw UsageError("");  // getopt has named the flag
    }
  }
  if (command.xrce && command.accessors) throw UsageError("--xrce types have no --accessors");
  if (command.xrce && command.standard_wrappers)
    throw UsageError("--xrce types have no --standard-wrappers");
  if (!extensibility && command.idl.ros2_names) extensibility = xtypes::Extensibility::final;
  command.idl.default_extensibility = extensibility;
  command.inputs.assign(arguments + optind, arguments + count);
  if (command.inputs.empty()) throw UsageError("no input file");
  return command;
}

// Leaves an equal file untouched, so that nothing is compiled again, and replaces any other whole.
void write_file(const fs::path& path, const std::string& text) {
  if (std::ifstream old(path, std::ios::binary | std::ios::ate);
      old && old.tellg() == static_cast<std::streamoff>(text.size())) {
    std::string present(text.size(), '\0');
    if (old.seekg(0).read(present.data(), static_cast<std::streamsize>(present.size())) &&
        present == text)
      return;
  }
  std::error_code error;
  if (path.has_parent_path()) fs::create_directories(path.parent_path(), error);
  const fs::path draft = path.string() + ".part";
  if (!error) {
    std::ofstream out(draft, std::ios::binary);
    out << text;
    out.close();
    if (!out) error.assign(errno, std::generic_category());
  }
  if (!error) fs::rename(draft, path, error);
  if (!error) return;
  std::remove(draft.c_str());
  throw std::runtime_error(path.string() + ": error: cannot write: " + error.message());
}

// A file that a person wrote must not be lost to one of the same name.
void check_replaceable(const fs::path& path) {
  std::string start(100, '\0');
  if (std::ifstream(path).read(start.data(), 100).gcount() == 0) return;
  if (start.find("by gannet-idl") != std::string::npos) return;
  throw std::runtime_error(path.string() +
                           ": error: gannet-idl did not write this file and will not replace it; "
                           "choose another folder with -o");
}

std::string make_path(const fs::path& path) {
  std::string text;
  for (const char c : fs::absolute(path).string()) {
    if (c == ' ' || c == '#' || c == '$') text += c == '$' ? '$' : '\\';
    text += c;
  }
  return text;
}

std::string convert(const xtypes::TypeLibrary& library, const std::string& extension) {
  const xtypes::TypeFormat format = xtypes::type_format_of(extension);
  std::string text = xtypes::write_types(library, format);
  if (format == xtypes::TypeFormat::idl) return "// Generated by gannet-idl.\n" + text;
  return text.insert(text.find('\n') + 1, "<!-- Generated by gannet-idl. -->\n");
}

// By file name, of which the first is the depfile's target.
using Outputs = std::vector<std::pair<std::string, std::string>>;

Outputs translate(const xtypes::TypeLibrary& library, const fs::path& input,
                  const Command& command) {
  const std::string name = input.stem();
  if (!command.conversion.empty())
    return {{name + command.conversion, convert(library, command.conversion)}};
  const xtypes::generator::Options options{
      .name = name,
      .source_name = input.filename(),
      .accessors = command.accessors,
      .standard_wrappers = command.standard_wrappers,
      .ros2 = command.idl.ros2_names || xtypes::is_ros2_interface(input.native())};
  if (command.xrce) {
    return {{name + ".xrce.hpp", generate_fixed(library, options, command.capacities)}};
  }
  const xtypes::generator::Output output = generate(library, options);
  return {{name + ".hpp", output.header},
          {name + ".cpp", output.source},
          {name + ".views.hpp", output.views}};
}

// Writes nothing unless every input is good.
void run(const Command& command) {
  std::map<fs::path, std::pair<fs::path, std::string>> files;  // with the input and the text
  std::string dependencies;
  for (const fs::path& input : command.inputs) {
    const auto library = xtypes::read_types(input, command.idl);
    for (const std::string& warning : library->warnings)
      std::fprintf(stderr, "%s\n", warning.c_str());
    const Outputs outputs = translate(*library, input, command);
    for (const auto& [name, text] : outputs) {
      const fs::path path = command.output_directory / name;
      const fs::path& first = files.try_emplace(path, input, text).first->second.first;
      if (!fs::equivalent(first, input)) {
        throw std::runtime_error(input.string() + ": error: " + first.string() + " also makes " +
                                 name + "; give each its own -o");
      }
      if (fs::exists(path) && fs::equivalent(path, input)) {
        throw std::runtime_error(
            input.string() +
            ": error: the output would replace its input; choose another folder with -o");
      }
      check_replaceable(path);
    }
    dependencies += make_path(command.output_directory / outputs[0].first) + ":";
    for (const std::string& file : library->files) dependencies.append(" ").append(make_path(file));
    dependencies += '\n';
  }
  for (const auto& [path, content] : files) write_file(path, content.second);
  if (!command.depfile.empty()) write_file(command.depfile, dependencies);
}

}  // namespace

int main(int count, char** arguments) {
  try {
    const Command command = read_command(count, arguments);
    command.answer ? void(std::fputs(command.answer, stdout)) : run(command);
    return 0;
  } catch (const UsageError& error) {
    if (*error.what() != '\0') std::fprintf(stderr, "gannet-idl: %s\n", error.what());
    std::fputs("Try 'gannet-idl --help'.\n", stderr);
    return 2;
  } catch (const std::exception& error) {
    std::fprintf(stderr, "%s\n", error.what());
    return 1;
  }
}
