gannet_add_idl(behaviour_types FILES behaviour.idl)
add_library(behaviour_fixture OBJECT fixture.cpp)
target_link_libraries(behaviour_fixture PUBLIC behaviour_types gannet_test_main Gannet::dds)
target_compile_options(behaviour_fixture PRIVATE $<$<CONFIG:Release>:-O0>)

gannet_test(dds_test CONCURRENT
  SOURCES builtin_test.cpp delivery_test.cpp entity_test.cpp filter_test.cpp
    instance_test.cpp loan_test.cpp policy_test.cpp provider_test.cpp waiting_test.cpp
  LIBRARIES behaviour_fixture)
gannet_test(dds_allocation_test SOURCES allocation_test.cpp
  LIBRARIES behaviour_fixture gannet_allocations)
foreach(target behaviour_fixture dds_test dds_allocation_test)
  gannet_test_uses_dpdk(${target})
endforeach()

if(NOT GANNET_BUILD_EXAMPLES OR NOT GANNET_BUILD_TOOLS)
  return()
endif()

gannet_test(dds_programs_test SOURCES programs_test.cpp)
add_dependencies(dds_programs_test gannet-shapes hello_world loans image)
target_compile_definitions(dds_programs_test PRIVATE
  GANNET_SHAPES="$<TARGET_FILE:gannet-shapes>" GANNET_EXAMPLES="$<TARGET_FILE_DIR:loans>")

set(pages api getting-started qos real-time zero-copy)
list(TRANSFORM pages REPLACE ".+" "${PROJECT_SOURCE_DIR}/docs/\\0.md" OUTPUT_VARIABLE page_files)
list(JOIN pages "," pages)
add_custom_command(OUTPUT doc_samples.cpp
  COMMAND ${CMAKE_COMMAND} -DDOCS=${PROJECT_SOURCE_DIR}/docs -DPAGES=${pages}
    -DOUTPUT=doc_samples.cpp -P ${CMAKE_CURRENT_SOURCE_DIR}/extract_samples.cmake
  DEPENDS extract_samples.cmake ${page_files}
  VERBATIM)
add_library(doc_samples OBJECT doc_samples.cpp)
target_link_libraries(doc_samples PRIVATE hello_world_types loans_types image_types Gannet::dds)
target_compile_options(doc_samples PRIVATE -O0)
set_target_properties(doc_samples PROPERTIES UNITY_BUILD OFF)
