// Generates C++ for the types that one file declares.
#pragma once

#include "xtypes/model/library.hpp"

namespace gannet::xtypes::generator {

struct Options {
  std::string name;         // of the outputs, without folder or extension
  std::string source_name;  // of the input, for the notice at the top
  bool accessors = false;
  bool standard_wrappers = false;  // dds::core::optional and dds::core::external
  // The library was read with IdlOptions::ros2_names, which C++ names do not follow.
  bool ros2 = false;
};

struct Output {
  std::string header;  // NAME.hpp
  std::string source;  // NAME.cpp
  std::string views;   // NAME.views.hpp, with builders and views
};

// Throws TypeError if two declarations would get one C++ name.
Output generate(const TypeLibrary& library, const Options& options);

}  // namespace gannet::xtypes::generator
