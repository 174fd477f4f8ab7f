# What find_package(Gannet) reads: the Gannet:: targets and gannet_add_idl.
include(CMakeFindDependencyMacro)
find_dependency(Threads)

include(${CMAKE_CURRENT_LIST_DIR}/GannetExports.cmake)
include(${CMAKE_CURRENT_LIST_DIR}/GannetIdl.cmake)
