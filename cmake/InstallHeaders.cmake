# Runs at install time. Installs the headers that applications and generated code include, and all
# that those include, from `gannet_source` to `gannet_headers`.
cmake_policy(PUSH)
cmake_policy(VERSION 3.22)

file(GLOB_RECURSE wanted RELATIVE ${gannet_source} ${gannet_source}/dds/*.hpp)
list(FILTER wanted EXCLUDE REGEX "^dds/(calls|entities|implementation|xml)/")
list(APPEND wanted
  ros2/Node.hpp
  ros2/graph.hpp
  xrce/agent/agent.hpp
  xrce/client/client.hpp
  xrce/client/types.hpp
  xrce/posix/transports.hpp
  xrce/server/server.hpp
  xtypes/assignability/assignability.hpp
  xtypes/builtin/builtin_types.views.hpp
  xtypes/dynamic/dynamic_codec.hpp
  xtypes/dynamic/random_sample.hpp
  xtypes/filter/filter.hpp
  xtypes/idl/idl.hpp
  xtypes/idl/ros2_hash.hpp
  xtypes/representation/data_text.hpp
  xtypes/representation/type_text.hpp
  xtypes/support/builder.hpp
  xtypes/support/external.hpp
  xtypes/support/generated_source.hpp
  xtypes/support/union_case.hpp
  xtypes/support/view.hpp)

set(installed "")
while(wanted)
  list(POP_FRONT wanted header)
  if(header IN_LIST installed)
    continue()
  endif()
  if(header MATCHES "^(core|net|shm|engine|dds/calls|dds/entities)/")
    message(FATAL_ERROR "An installed header includes ${header}, which is the library's own")
  endif()
  list(APPEND installed ${header})
  cmake_path(GET header PARENT_PATH folder)
  # An absolute `gannet_headers` replaces the prefix.
  cmake_path(APPEND CMAKE_INSTALL_PREFIX ${gannet_headers} ${folder} OUTPUT_VARIABLE destination)
  file(INSTALL ${gannet_source}/${header} DESTINATION ${destination})
  file(STRINGS ${gannet_source}/${header} includes REGEX "^#include \".*/")
  list(TRANSFORM includes REPLACE "^#include \"([^\"]+)\".*" "\\1")
  list(APPEND wanted ${includes})
endwhile()

cmake_policy(POP)
