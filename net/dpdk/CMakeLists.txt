# Loaded at run time, so that a program that does not use DPDK neither links nor needs it.
if(NOT GANNET_WITH_DPDK)
  return()
endif()
pkg_check_modules(LIBDPDK QUIET IMPORTED_TARGET GLOBAL libdpdk>=22.11)
if(NOT LIBDPDK_FOUND)
  message(STATUS "libdpdk-dev is missing: building without the DPDK back end")
  return()
endif()

add_library(gannet_dpdk MODULE dpdk_transport.cpp eal.cpp frames.cpp interrupt_gate.cpp
  neighbours.cpp port.cpp reassembly.cpp settings.cpp stack.cpp)
target_link_libraries(gannet_dpdk PRIVATE gannet_net PkgConfig::LIBDPDK)
target_compile_definitions(gannet_dpdk PRIVATE ALLOW_EXPERIMENTAL_API) # rte_intr_* before 23.11
target_compile_options(gannet_dpdk PRIVATE ${gannet_data_path_options})
target_link_options(gannet_dpdk PRIVATE LINKER:--exclude-libs,ALL)
set_target_properties(gannet_dpdk PROPERTIES
  CXX_VISIBILITY_PRESET hidden
  LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/lib
  INSTALL_RPATH $ORIGIN)
gannet_enable_warnings(gannet_dpdk)
install(TARGETS gannet_dpdk LIBRARY DESTINATION ${CMAKE_INSTALL_LIBDIR} COMPONENT dpdk)
