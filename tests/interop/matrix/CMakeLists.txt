# As a project of its own this builds only the mirrors, against the peers in CMAKE_PREFIX_PATH.
if(CMAKE_SOURCE_DIR STREQUAL CMAKE_CURRENT_SOURCE_DIR)
  cmake_minimum_required(VERSION 3.22)
  project(Mirrors C CXX)
  include(../Peers.cmake)
endif()
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS matrix.idl)

# Writes matrix.idl to the folder, and matrix.inc, which lists its types. It leaves out the types
# named after WITHOUT, and those that the COMPILER refuses.
function(select_types folder)
  cmake_parse_arguments(PARSE_ARGV 1 select "" "COMPILER" "WITHOUT")
  set(folder ${CMAKE_CURRENT_BINARY_DIR}/${folder})
  file(READ matrix.idl all)
  string(REPLACE ";" "$" all "${all}")
  string(REGEX MATCHALL "module [^\n]*\n( [^\n]*\n)*}\\$\n" modules "${all}")
  foreach(module IN LISTS modules)
    string(REGEX MATCH "[A-Z][A-Za-z]*" name "${module}")
    string(REPLACE "$" ";" module "${module}")
    set(refused FALSE)
    if(select_COMPILER)
      file(WRITE ${folder}/trial/trial.idl "${module}")
      execute_process(COMMAND ${select_COMPILER} trial.idl WORKING_DIRECTORY ${folder}/trial
        RESULT_VARIABLE refused OUTPUT_QUIET ERROR_QUIET)
    endif()
    if(NOT refused AND NOT name IN_LIST select_WITHOUT)
      string(APPEND idl "${module}")
      string(APPEND names "MATRIX_TYPE(${name})\n")
    endif()
  endforeach()
  file(CONFIGURE OUTPUT ${folder}/matrix.idl CONTENT "@idl@" @ONLY)
  file(CONFIGURE OUTPUT ${folder}/matrix.inc CONTENT "@names@" @ONLY)
endfunction()

select_types(cyclone COMPILER ${GANNET_CYCLONE_IDLC})
cyclone_program(cyclone_mirror SOURCES cyclone_mirror.cpp IDL ${CMAKE_CURRENT_BINARY_DIR}/cyclone/matrix.idl)

# fastddsgen takes a second to start, so what it refuses is listed.
if(NOT GANNET_FASTDDS_3_LIBRARY)
  set(refused_by_fastddsgen Bitmask BitmaskSequence Bitset)
  # Its code for this one writes the array and does not read it.
  list(APPEND refused_by_fastddsgen StringArray)
endif()
select_types(fastdds WITHOUT ${refused_by_fastddsgen})
fastdds_program(fastdds_mirror SOURCES fastdds_mirror.cpp IDL ${CMAKE_CURRENT_BINARY_DIR}/fastdds/matrix.idl)

if(NOT TARGET Gannet::dds)
  return()
endif()
select_types(gannet)
gannet_add_idl(matrix_types FILES matrix.idl)
gannet_test(matrix_test SOURCES matrix_test.cpp)
target_include_directories(matrix_test PRIVATE ${CMAKE_CURRENT_BINARY_DIR}/gannet)
target_link_libraries(matrix_test PRIVATE matrix_types Gannet::dds)
add_dependencies(matrix_test cyclone_mirror fastdds_mirror)
target_compile_definitions(matrix_test PRIVATE
  CYCLONE_MIRROR="$<TARGET_FILE:cyclone_mirror>" FASTDDS_MIRROR="$<TARGET_FILE:fastdds_mirror>")
