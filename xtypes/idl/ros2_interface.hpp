// Reads the .msg and .srv files of ROS 2, by translating them to the IDL that ROS 2 would.
#pragma once

#include "xtypes/idl/idl.hpp"

namespace gannet::xtypes::idl {

// Its #line directives lead back to the file's lines, and it includes each message that it uses as
// `package/msg/Name.msg`. Throws TypeError.
std::string translate_interface(std::string_view text, const std::string& path,
                                const IdlOptions& options, std::vector<std::string>& warnings);

}  // namespace gannet::xtypes::idl
