# The client is the sources of wire/, stream/ and client/, which any C++20 compiler can build for a
# device. This library adds the transports for Linux.
gannet_library(xrce_client)
target_compile_options(gannet_xrce_client PRIVATE -fno-exceptions)

gannet_library(xrce_agent)
target_link_libraries(gannet_xrce_agent PUBLIC gannet_xrce_client gannet_dds
  PRIVATE gannet_xtypes pugixml)
set_target_properties(gannet_xrce_agent PROPERTIES INSTALL_RPATH $ORIGIN)

add_subdirectory(wire)
add_subdirectory(stream)
add_subdirectory(client)
add_subdirectory(posix)
add_subdirectory(agent)
add_subdirectory(server)
