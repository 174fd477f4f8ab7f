// Where the interface files of ROS 2 lie: PACKAGE/msg/Name.msg and PACKAGE/srv/Name.srv.
#pragma once

#include "xtypes/idl/idl.hpp"

namespace gannet::xtypes::idl {

// What its package.xml says, or else the name of the package's folder.
std::string package_of(const std::string& path, const IdlOptions& options);
// The paths at which `package/msg/Name.msg` may lie, the likeliest first. `from` is the file that
// uses it, or empty.
std::vector<std::string> interface_places(const std::string& name, const std::string& from,
                                          const IdlOptions& options);

}  // namespace gannet::xtypes::idl
