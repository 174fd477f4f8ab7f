# gannet_add_idl(TARGET FILES a.idl ... [INCLUDE_DIRECTORIES DIR ...] [OPTIONS FLAG ...])
#
# Makes TARGET, a static library of the C++ types that gannet-idl generates. Its users include
# "a.hpp", or "pkg/msg/a.hpp" for a file that lies at pkg/msg/a.idl in one of INCLUDE_DIRECTORIES.
# Relative paths, those in OPTIONS too, count from the current source folder.
# With the option --xrce it is a library of headers alone, "a.xrce.hpp", for the XRCE client.
#
# A .msg or .srv file of ROS 2 may be named as pkg/msg/A.msg, to be found in INCLUDE_DIRECTORIES or
# AMENT_PREFIX_PATH. Its header is "pkg/msg/A.hpp", and the messages that it uses are added.
#
# This file is installed, so it relies on nothing but the targets in the Gannet:: namespace.

# Recorded by the function, so that it behaves alike whatever version the caller's project names.
cmake_policy(PUSH)
cmake_policy(VERSION 3.20...3.25)

# Sets `folder` and `package` for a .msg or .srv file, as gannet-idl does.
function(_gannet_ros2_package file)
  cmake_path(GET file PARENT_PATH folder)
  if(folder MATCHES "/(msg|srv)$")
    cmake_path(GET folder PARENT_PATH folder)
  endif()
  cmake_path(GET folder FILENAME package)
  if(EXISTS "${folder}/package.xml")
    file(READ "${folder}/package.xml" manifest)
    if(manifest MATCHES "<name>[ \t\r\n]*([A-Za-z0-9_]+)")
      set(package ${CMAKE_MATCH_1})
    endif()
  endif()
  set(folder "${folder}" PARENT_SCOPE)
  set(package "${package}" PARENT_SCOPE)
endfunction()

# Sets `found` to the path of pkg/msg/A.msg in the first of the further folders that has it.
function(_gannet_ros2_find name)
  set(found "" PARENT_SCOPE)
  string(REGEX MATCH "^([^/]+)/(.*)" ignored "${name}")
  set(wanted "${CMAKE_MATCH_1}")
  set(within "${CMAKE_MATCH_2}")
  cmake_path(GET name FILENAME leaf)
  foreach(directory IN LISTS ARGN)
    foreach(place "${directory}/${name}" "${directory}/${within}" "${directory}/${leaf}")
      if(EXISTS "${place}")
        _gannet_ros2_package("${place}")
        if(package STREQUAL wanted)
          set(found "${place}" PARENT_SCOPE)
          return()
        endif()
      endif()
    endforeach()
  endforeach()
endfunction()

# Sets `used` to the messages that a .msg or .srv file uses. gannet-idl reports those it cannot find.
function(_gannet_ros2_used file directories shares)
  _gannet_ros2_package("${file}")
  cmake_path(GET folder PARENT_PATH beside)
  set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS "${file}")
  file(STRINGS "${file}" lines ENCODING UTF-8 REGEX "^[ \t]*([a-z0-9_]+/)*[A-Z]")
  string(REGEX REPLACE "[][]" " " lines "${lines}")
  set(used "")
  foreach(line IN LISTS lines)
    if(line MATCHES "^[ \t]*(([a-z0-9_]+)/(msg/)?)?([A-Z][A-Za-z0-9_]*)[ \t]")
      set(owner "${CMAKE_MATCH_2}")
      if(owner STREQUAL "")
        set(owner "${package}")
      endif()
      _gannet_ros2_find("${owner}/msg/${CMAKE_MATCH_4}.msg" "${folder}" ${directories} "${beside}"
        ${shares})
      list(APPEND used ${found})
    endif()
  endforeach()
  set(used "${used}" PARENT_SCOPE)
endfunction()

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

  string(REPLACE ":" ";" shares "$ENV{AMENT_PREFIX_PATH}")
  list(REMOVE_ITEM shares "")
  list(TRANSFORM shares APPEND /share)

  set(outputs "")
  set(interfaces "")  # by their names
  set(header_folders "${root}")
  list(LENGTH idl_FILES listed)
  while(idl_FILES)
    list(POP_FRONT idl_FILES given)
    math(EXPR listed "${listed} - 1")
    cmake_path(ABSOLUTE_PATH given NORMALIZE OUTPUT_VARIABLE file)
    if(NOT EXISTS "${file}" AND given MATCHES "^[a-z0-9_]+/(msg|srv)/[^/]+\\.(msg|srv)$")
      _gannet_ros2_find("${given}" ${directories} ${shares})
      if(NOT found)
        message(FATAL_ERROR "gannet_add_idl(${target}): ${given} is neither here, nor in "
          "INCLUDE_DIRECTORIES or AMENT_PREFIX_PATH")
      endif()
      set(file "${found}")
    endif()
    cmake_path(GET file FILENAME name)
    foreach(directory IN LISTS directories)
      cmake_path(IS_PREFIX directory "${file}" inside)
      if(inside)
        cmake_path(RELATIVE_PATH file BASE_DIRECTORY "${directory}" OUTPUT_VARIABLE name)
        break()
      endif()
    endforeach()
    set(options ${idl_OPTIONS})
    if(file MATCHES "\\.(msg|srv)$")
      set(kind ${CMAKE_MATCH_1})
      _gannet_ros2_package("${file}")
      cmake_path(GET file FILENAME name)
      set(name "${package}/${kind}/${name}")
      if(name IN_LIST interfaces)
        continue()
      endif()
      list(APPEND interfaces "${name}")
      # Those that were asked for can also be included by their bare names.
      if(listed GREATER_EQUAL 0)
        list(APPEND header_folders "${root}/${package}/${kind}")
      endif()
      if(EXISTS "${file}")
        _gannet_ros2_used("${file}" "${directories}" "${shares}")
        list(APPEND idl_FILES ${used})
      endif()
      cmake_path(GET folder PARENT_PATH beside)
      foreach(directory IN LISTS beside shares)
        list(APPEND options -I "${directory}")
      endforeach()
    endif()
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
      COMMAND Gannet::gannet-idl ${options} -o "${folder}" --depfile "${stem}.d" "${file}"
      DEPENDS "${file}" Gannet::gannet-idl
      DEPFILE "${stem}.d"
      WORKING_DIRECTORY "${CMAKE_CURRENT_SOURCE_DIR}"
      COMMENT "Generating ${name}.hpp"
      VERBATIM)
    list(APPEND outputs ${products})
  endwhile()
  list(REMOVE_DUPLICATES header_folders)
  list(TRANSFORM header_folders REPLACE "(.+)" "$<BUILD_INTERFACE:\\1>")

  add_custom_target(${target}_sources DEPENDS ${outputs})
  if(CMAKE_PROJECT_NAME STREQUAL "Gannet" AND TARGET generated_headers)
    add_dependencies(generated_headers ${target}_sources)
  endif()
  if("--xrce" IN_LIST idl_OPTIONS)
    add_library(${target} INTERFACE)
    add_dependencies(${target} ${target}_sources)
    target_include_directories(${target} INTERFACE ${header_folders})
    target_link_libraries(${target} INTERFACE Gannet::xrce_client)
    return()
  endif()

  add_library(${target} STATIC ${outputs})
  add_dependencies(${target} ${target}_sources)
  set_target_properties(${target} PROPERTIES POSITION_INDEPENDENT_CODE ON)
  # Lets one codec be inlined into another, although the library is position independent.
  target_compile_options(${target} PRIVATE $<$<CXX_COMPILER_ID:GNU>:-fno-semantic-interposition>)
  target_include_directories(${target} PUBLIC ${header_folders})
  target_link_libraries(${target} PUBLIC Gannet::xtypes)

  if(CMAKE_PROJECT_NAME STREQUAL "Gannet" AND TARGET generated_headers)
    gannet_enable_warnings(${target})
  endif()
endfunction()

cmake_policy(POP)
