// The types that --idl gives, and types as IDL text.
#pragma once

#include <string>
#include <vector>

#include "tools/gannet/commands.hpp"
#include "xtypes/dynamic/dynamic_type.hpp"

namespace gannet::tools {

class TypeFiles {
 public:
  // Throws TypeError for a bad file, and BadArgument if --type names nothing in them.
  explicit TypeFiles(const TypeOptions& options);

  bool empty() const noexcept { return libraries_.empty(); }
  // The type of that name, which may be the one that ROS 2 gives it; else an empty handle.
  xtypes::DynamicType find(const std::string& name) const;
  // The same for a message of ROS 2, by -I and AMENT_PREFIX_PATH. Throws TypeError for a bad file.
  xtypes::DynamicType find_installed(const std::string& name) const;
  // For a topic whose endpoints call their type `name`: that of --type, or of that name, or the
  // only one in the files that no other contains. Throws BadArgument if none of these holds.
  xtypes::DynamicType choose(const std::string& name) const;

 private:
  TypeOptions options_;
  std::vector<std::shared_ptr<xtypes::TypeLibrary>> libraries_;
  std::vector<std::shared_ptr<xtypes::TypeLibrary>> ros_libraries_;
};

std::string to_idl(const xtypes::Type& type);
// The reverse. Throws TypeError, with `source` as the place.
xtypes::DynamicType from_idl(const std::string& idl, const std::string& name,
                             const std::string& source);

}  // namespace gannet::tools
