# gannet_add_idl(TARGET FILES a.idl ... [INCLUDE_DIRECTORIES DIR ...] [OPTIONS FLAG ...])
#
# Makes TARGET, a static library of the C++ types that gannet-idl generates. Its users include
# "a.hpp", or "pkg/msg/a.hpp" for a file that lies at pkg/msg/a.idl in one of INCLUDE_DIRECTORIES.
# Relative paths, those in OPTIONS too, count from the current source folder.
# With the option --xrce it is a library of headers alone, "a.xrce.hpp", for the XRCE client.
#
# This file is installed, so it relies on nothing but the targets in the Gannet:: namespace.

# Recorded by the function, so that it behaves alike whatever version the caller's project names.
cmake_policy(PUSH)
cmake_policy(VERSION 3.20...3.25)

function(gannet_add_idl target)
  cmake_parse_arguments(PARSE_ARGV 1 idl "" "" "FILES;INCLUDE_DIRECTORIES;OPTIONS")
  if(idl_UNPARSED_ARGUMENTS OR NOT idl_FILES)
    message(FATAL_ERROR
      "Usage: gannet_add_idl(TARGET FILES ... [INCLUDE_DIRECTORIES ...] [OPTIONS ...])")
  endif()

  set(root "${CMAKE_CURRENT_BINARY_DIR}/${target}_generated")
  set(directories "")
  foreach(directory IN LISTS idl_INCLUDE_DIRECTORIES)
    cmake_path(ABSOLUTE_PATH directory NORMALIZE)
    list(APPEND directories "${directory}")
    list(APPEND idl_OPTIONS -I "${directory}")
  endforeach()

  set(suffixes .hpp .cpp .views.hpp)
  if("--xrce" IN_LIST idl_OPTIONS)
    set(suffixes .xrce.hpp)
  endif()

  set(outputs "")
  foreach(file IN LISTS idl_FILES)
    cmake_path(ABSOLUTE_PATH file NORMALIZE)
    cmake_path(GET file FILENAME name)
    foreach(directory IN LISTS directories)
      cmake_path(IS_PREFIX directory "${file}" inside)
      if(inside)
        cmake_path(RELATIVE_PATH file BASE_DIRECTORY "${directory}" OUTPUT_VARIABLE name)
        break()
      endif()
    endforeach()
    cmake_path(REMOVE_EXTENSION name LAST_ONLY)
    set(stem "${root}/${name}")
    list(TRANSFORM suffixes PREPEND "${stem}" OUTPUT_VARIABLE products)
    list(GET products 0 header)
    if(header IN_LIST outputs)
      message(FATAL_ERROR "gannet_add_idl(${target}): two files would make ${name}.hpp. "
        "Name a folder above them in INCLUDE_DIRECTORIES.")
    endif()
    cmake_path(GET stem PARENT_PATH folder)
    add_custom_command(OUTPUT ${products}
      COMMAND Gannet::gannet-idl ${idl_OPTIONS} -o "${folder}" --depfile "${stem}.d" "${file}"
      DEPENDS "${file}" Gannet::gannet-idl
      DEPFILE "${stem}.d"
      WORKING_DIRECTORY "${CMAKE_CURRENT_SOURCE_DIR}"
      COMMENT "Generating ${name}.hpp"
      VERBATIM)
    list(APPEND outputs ${products})
  endforeach()

  add_custom_target(${target}_sources DEPENDS ${outputs})
  if(CMAKE_PROJECT_NAME STREQUAL "Gannet" AND TARGET generated_headers)
    add_dependencies(generated_headers ${target}_sources)
  endif()
  if("--xrce" IN_LIST idl_OPTIONS)
    add_library(${target} INTERFACE)
    add_dependencies(${target} ${target}_sources)
    target_include_directories(${target} INTERFACE "$<BUILD_INTERFACE:${root}>")
    target_link_libraries(${target} INTERFACE Gannet::xrce_client)
    return()
  endif()

  add_library(${target} STATIC ${outputs})
  add_dependencies(${target} ${target}_sources)
  set_target_properties(${target} PROPERTIES POSITION_INDEPENDENT_CODE ON)
  # Lets one codec be inlined into another, although the library is position independent.
  target_compile_options(${target} PRIVATE $<$<CXX_COMPILER_ID:GNU>:-fno-semantic-interposition>)
  target_include_directories(${target} PUBLIC "$<BUILD_INTERFACE:${root}>")
  target_link_libraries(${target} PUBLIC Gannet::xtypes)

  if(CMAKE_PROJECT_NAME STREQUAL "Gannet" AND TARGET generated_headers)
    gannet_enable_warnings(${target})
  endif()
endfunction()

cmake_policy(POP)
