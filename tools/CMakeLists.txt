add_subdirectory(idl)

# A project that embeds Gannet needs only gannet-idl, and none of what the others depend on.
option(GANNET_BUILD_TOOLS "Build the programs besides gannet-idl" ${PROJECT_IS_TOP_LEVEL})
if(GANNET_BUILD_TOOLS)
  find_package(fmt REQUIRED)
  add_subdirectory(common)
  add_subdirectory(mcap)
  add_subdirectory(perftest)
  add_subdirectory(shapes)
  add_subdirectory(gannet)
  add_subdirectory(agent)
endif()
add_subdirectory(keys)
