find_package(CycloneDDS QUIET)
if(NOT CycloneDDS_FOUND)
  gannet_skipped_test(corpus_test "it needs Cyclone DDS: scripts/packages test")
  return()
endif()

# The code that the test compiles and loads finds Gannet in the test program.
gannet_test(corpus_test SOURCES corpus_test.cpp cyclone_codec.cpp
  LIBRARIES gannet_generator CycloneDDS::ddsc ${CMAKE_DL_LIBS})
set_target_properties(corpus_test PROPERTIES ENABLE_EXPORTS ON
  LINK_LIBRARY_OVERRIDE_gannet_xtypes WHOLE_ARCHIVE)
target_compile_definitions(corpus_test PRIVATE GANNET_SOURCE_DIR="${PROJECT_SOURCE_DIR}"
  GANNET_C_COMPILER="${CMAKE_C_COMPILER}" GANNET_CXX_COMPILER="${CMAKE_CXX_COMPILER}")

add_custom_target(corpus
  COMMAND ${CMAKE_COMMAND} -E env GANNET_TEST_CORPUS=all $<TARGET_FILE:corpus_test>
  DEPENDS corpus_test
  USES_TERMINAL)
