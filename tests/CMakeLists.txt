find_package(GTest REQUIRED)

# Builds the programs that the `concurrent` label runs, which is all that TSan needs.
add_custom_target(concurrent_tests)

add_library(gannet_test_main STATIC support/main.cpp support/isolation.cpp
  support/hosts.cpp support/process.cpp)
target_include_directories(gannet_test_main PUBLIC ${PROJECT_SOURCE_DIR})
target_link_libraries(gannet_test_main PUBLIC GTest::gtest Threads::Threads)
if(NOT CMAKE_UNITY_BUILD)
  target_precompile_headers(gannet_test_main PRIVATE <gtest/gtest.h> <algorithm> <chrono>
    <functional> <map> <random> <span> <thread> <unordered_map> <variant>)
endif()

add_library(gannet_allocations OBJECT support/allocations.cpp)
target_include_directories(gannet_allocations PUBLIC ${PROJECT_SOURCE_DIR})

# gannet_test(NAME SOURCES ... [LIBRARIES ...] [CONCURRENT]) declares one GoogleTest program, which
# runs in a network namespace of its own. CONCURRENT ones also run under TSan.
function(gannet_test name)
  cmake_parse_arguments(PARSE_ARGV 1 test "CONCURRENT" "" "SOURCES;LIBRARIES")
  add_executable(${name} ${test_SOURCES})
  target_link_libraries(${name} PRIVATE gannet_test_main ${test_LIBRARIES})
  # Tests are optimized no further than they need: their build time is most of CI's.
  target_compile_options(${name} PRIVATE $<$<CONFIG:Release>:-O0>)
  set_target_properties(${name} PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/tests/bin)
  if(NOT CMAKE_UNITY_BUILD)
    target_compile_options(${name} PRIVATE -fPIC)
    set_target_properties(${name} PROPERTIES POSITION_INDEPENDENT_CODE OFF)
    target_precompile_headers(${name} REUSE_FROM gannet_test_main)
  endif()
  add_test(NAME ${name} COMMAND ${name} --gtest_brief=1)
  set_tests_properties(${name} PROPERTIES TIMEOUT 600)
  if(test_CONCURRENT)
    set_tests_properties(${name} PROPERTIES LABELS concurrent)
    add_dependencies(concurrent_tests ${name})
  endif()
endfunction()

# gannet_skipped_test(NAME REASON) stands for a program that cannot be built here.
function(gannet_skipped_test name reason)
  message(STATUS "Skipped ${name}: ${reason}")
  add_test(NAME ${name} COMMAND ${CMAKE_COMMAND} -E echo "Skipped: ${reason}")
  set_tests_properties(${name} PROPERTIES SKIP_REGULAR_EXPRESSION "Skipped")
endfunction()

add_subdirectory(xtypes)
add_subdirectory(core)
add_subdirectory(net)
add_subdirectory(shm)
add_subdirectory(dds)
add_subdirectory(services)
add_subdirectory(security)
add_subdirectory(xrce)
add_subdirectory(interop)
add_subdirectory(tools)
add_subdirectory(ros2)
add_subdirectory(system)
add_subdirectory(fuzz)
