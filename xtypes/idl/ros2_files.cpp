#include "xtypes/idl/ros2_files.hpp"

#include <pugixml.hpp>

#include <cstdlib>
#include <filesystem>
#include <sstream>

namespace gannet::xtypes {
namespace idl {
namespace {

namespace fs = std::filesystem;

fs::path package_folder(const fs::path& file) {
  const fs::path folder = file.lexically_normal().parent_path();
  return folder.filename() == "msg" || folder.filename() == "srv" ? folder.parent_path() : folder;
}

}  // namespace

std::string package_of(const std::string& path, const IdlOptions& options) {
  if (options.find_text) return package_folder(path).filename();
  const fs::path folder = package_folder(fs::absolute(path));
  pugi::xml_document manifest;
  manifest.load_file((folder / "package.xml").c_str(),
                     pugi::parse_default | pugi::parse_trim_pcdata);
  const std::string declared = manifest.child("package").child_value("name");
  return declared.empty() ? folder.filename().string() : declared;
}

std::vector<std::string> interface_places(const std::string& name, const std::string& from,
                                          const IdlOptions& options) {
  const std::string package = name.substr(0, name.find('/'));
  const std::string within = name.substr(std::min(package.size() + 1, name.size()));
  std::vector<fs::path> paths;
  const fs::path home = from.empty() ? fs::path() : package_folder(fs::absolute(from));
  if (!from.empty() && package_of(from, options) == package) {
    paths = {home / within, home / fs::path(name).filename()};
  }
  for (const fs::path directory : options.include_directories) {
    paths.push_back(directory / name);
    if (package_of(directory / within, options) == package) paths.push_back(directory / within);
  }
  if (!from.empty()) paths.push_back(home.parent_path() / name);
  const char* const prefixes = std::getenv("AMENT_PREFIX_PATH");
  std::istringstream list(prefixes != nullptr ? prefixes : "");
  for (std::string prefix; std::getline(list, prefix, ':');) {
    if (!prefix.empty()) paths.push_back(fs::path(prefix) / "share" / name);
  }
  std::vector<std::string> places;
  for (fs::path& path : paths) {
    places.push_back(path);
    places.push_back(path.replace_extension(".idl"));  // a package may have only that
  }
  return places;
}

}  // namespace idl

bool is_ros2_interface(std::string_view path) noexcept {
  return path.ends_with(".msg") || path.ends_with(".srv") || path.ends_with(".MSG") ||
         path.ends_with(".SRV");
}

std::optional<std::string> find_ros2_interface(const std::string& name, const IdlOptions& options) {
  for (std::string& path : idl::interface_places(name, {}, options)) {
    if (std::error_code ignored; std::filesystem::is_regular_file(path, ignored)) return path;
  }
  return std::nullopt;
}

}  // namespace gannet::xtypes
