cmake_minimum_required(VERSION 3.22)
project(Gannet VERSION 0.1.0 LANGUAGES C CXX
  DESCRIPTION "DDS middleware for real-time systems")

set(gannet_tests_by_default ${PROJECT_IS_TOP_LEVEL})
if(BUILD_SHARED_LIBS)
  set(gannet_tests_by_default OFF)
endif()
option(GANNET_BUILD_TESTS "Build the tests" ${gannet_tests_by_default})
option(GANNET_BUILD_EXAMPLES "Build the examples" ${PROJECT_IS_TOP_LEVEL})
option(GANNET_BUILD_BENCHMARKS "Build the benchmarks" OFF)
option(GANNET_WITH_DPDK "Build the DPDK back end if libdpdk-dev is there" ON)
option(GANNET_WARNINGS_AS_ERRORS "Treat warnings in Gannet's own source as errors" OFF)
set(GANNET_VENDOR_ID 0x474e CACHE STRING "The RTPS vendor id. The OMG has not assigned the default")
set(GANNET_SANITIZE "" CACHE STRING "Sanitizers to build with, as for -fsanitize=")

if(BUILD_SHARED_LIBS AND (GANNET_BUILD_TESTS OR GANNET_BUILD_BENCHMARKS))
  message(FATAL_ERROR "Gannet's tests and benchmarks call what its shared libraries hide. Turn "
    "off BUILD_SHARED_LIBS, or GANNET_BUILD_TESTS and GANNET_BUILD_BENCHMARKS.")
endif()

# Generates every header without compiling the code that uses it, for clang-tidy.
if(PROJECT_IS_TOP_LEVEL)
  add_custom_target(generated_headers)
endif()

include(GNUInstallDirs)
include(cmake/GannetTargets.cmake)
include(cmake/GannetIdl.cmake)

# Lowest layer first: a folder may include only those before it.
add_subdirectory(xtypes)
add_subdirectory(core)
add_subdirectory(security)
add_subdirectory(net)
add_subdirectory(shm)
add_subdirectory(engine)
add_subdirectory(dds)
add_subdirectory(ros2)
add_subdirectory(xrce)
add_subdirectory(tools)

if(GANNET_BUILD_EXAMPLES)
  add_subdirectory(examples)
endif()
if(GANNET_BUILD_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
if(GANNET_BUILD_BENCHMARKS)
  add_subdirectory(bench)
endif()

include(cmake/GannetInstall.cmake)
