#include "tools/gannet/type_files.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "tools/common/output.hpp"
#include "tools/gannet/describe.hpp"
#include "xtypes/representation/type_text.hpp"

namespace gannet::tools {

namespace {

xtypes::IdlOptions ros_options(const TypeOptions& options) {
  return {.include_directories = options.include_directories,
          .default_extensibility = xtypes::Extensibility::final,
          .ros2_names = true};
}

}  // namespace

TypeFiles::TypeFiles(const TypeOptions& options) : options_(options) {
  const xtypes::IdlOptions plain{.include_directories = options.include_directories};
  for (const std::string& file : options.files) {
    libraries_.push_back(xtypes::read_types(file, plain));
    for (const std::string& warning : libraries_.back()->warnings) note(warning);
    try {
      ros_libraries_.push_back(xtypes::read_types(file, ros_options(options)));
    } catch (const xtypes::TypeError&) {
      continue;  // good IDL that ROS 2 could not use
    }
  }
  if (!options.name.empty() && !find(options.name)) {
    throw BadArgument(fmt::format("--type: no structure or union is named '{}'", options.name));
  }
}

xtypes::DynamicType TypeFiles::find(const std::string& name) const {
  for (const auto* libraries : {&libraries_, &ros_libraries_}) {
    for (const auto& library : *libraries) {
      const std::shared_ptr<const xtypes::Type> type = library->find(name);
      if (type && xtypes::is_aggregate(xtypes::resolve(*type).kind)) return type;
    }
  }
  return {};
}

xtypes::DynamicType TypeFiles::find_installed(const std::string& name) const {
  const std::string ros_name = ros_type_name(name);
  // A peer's name must not lead to another folder.
  if (ros_name.find("/msg/") == std::string::npos || name.find_first_of("./") != std::string::npos)
    return {};
  const xtypes::IdlOptions options = ros_options(options_);
  const std::optional<std::string> path = xtypes::find_ros2_interface(ros_name + ".msg", options);
  const auto type = path ? xtypes::read_types(*path, options)->find(name) : nullptr;
  return type ? type : xtypes::DynamicType();
}

xtypes::DynamicType TypeFiles::choose(const std::string& name) const {
  const std::string& wanted = options_.name.empty() ? name : options_.name;
  if (xtypes::DynamicType named = wanted.empty() ? xtypes::DynamicType() : find(wanted)) {
    return named;
  }
  std::vector<const xtypes::Type*> outermost;
  for (const auto& library : libraries_) {
    for (const xtypes::Declaration& declaration : library->declarations()) {
      const xtypes::Type* const type = declaration.type;
      if (type == nullptr || declaration.included || !xtypes::is_aggregate(type->kind)) continue;
      for (const xtypes::Type* part : xtypes::reachable_types(*type)) std::erase(outermost, part);
      outermost.push_back(type);
    }
  }
  if (outermost.size() == 1) return find(outermost[0]->name);
  std::string names;
  for (const xtypes::Type* type : outermost) names += (names.empty() ? "" : ", ") + type->name;
  if (names.empty()) throw BadArgument("--idl: there is no structure or union in it");
  throw BadArgument(fmt::format("--idl: {}choose one of {} with --type",
                                name.empty() ? "" : "no type is named '" + name + "'; ", names));
}

std::string to_idl(const xtypes::Type& type) {
  return xtypes::write_types(type, xtypes::TypeFormat::idl);
}

xtypes::DynamicType from_idl(const std::string& idl, const std::string& name,
                             const std::string& source) {
  // It may have come from anywhere, so it includes no file of this host.
  const xtypes::IdlOptions options{.find_text = [](const std::string&) { return std::nullopt; }};
  const auto type = xtypes::parse_idl(idl, options, source)->find(name);
  if (!type) throw xtypes::TypeError(fmt::format("{}: its IDL has no type '{}'", source, name));
  return type;
}

}  // namespace gannet::tools
