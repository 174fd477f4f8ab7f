gannet_add_idl(behaviour_types FILES behaviour.idl)
add_library(behaviour_fixture OBJECT fixture.cpp)
target_link_libraries(behaviour_fixture PUBLIC behaviour_types gannet_test_main Gannet::dds)
target_compile_options(behaviour_fixture PRIVATE $<$<CONFIG:Release>:-O0>)

gannet_test(dds_test CONCURRENT
  SOURCES arrival_test.cpp builtin_test.cpp delivery_test.cpp entity_test.cpp filter_test.cpp
    instance_test.cpp loan_test.cpp policy_test.cpp provider_test.cpp standard_names_test.cpp
    thread_test.cpp waiting_test.cpp
  LIBRARIES behaviour_fixture)
gannet_test(dds_allocation_test SOURCES allocation_test.cpp
  LIBRARIES behaviour_fixture gannet_allocations)
foreach(target behaviour_fixture dds_test dds_allocation_test)
  gannet_test_uses_dpdk(${target})
endforeach()

add_subdirectory(model)

if(NOT GANNET_BUILD_EXAMPLES OR NOT GANNET_BUILD_TOOLS)
  return()
endif()

add_executable(connext_program connext_program.cpp)
target_link_libraries(connext_program PRIVATE behaviour_types Gannet::connext)
target_compile_options(connext_program PRIVATE -O0)

gannet_test(dds_programs_test SOURCES manual_test.cpp programs_test.cpp LIBRARIES Gannet::dds)
add_dependencies(dds_programs_test gannet-agent gannet-shapes hello_world loans image connext_program)
target_compile_definitions(dds_programs_test PRIVATE
  GANNET_AGENT="$<TARGET_FILE:gannet-agent>" GANNET_SHAPES="$<TARGET_FILE:gannet-shapes>"
  CONNEXT_PROGRAM="$<TARGET_FILE:connext_program>"
  GANNET_EXAMPLES="$<TARGET_FILE_DIR:loans>" MANUAL_XML="${CMAKE_CURRENT_BINARY_DIR}/manual/xml")

file(GLOB pages CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/docs/*.md)
list(APPEND pages ${PROJECT_SOURCE_DIR}/README.md)
set(manual ${CMAKE_CURRENT_BINARY_DIR}/manual)
# The samples change only if their text does, so that other edits compile nothing.
add_custom_command(OUTPUT ${manual}/extracted
  BYPRODUCTS ${manual}/samples.cpp ${manual}/manual.idl ${manual}/device.idl
  COMMAND ${CMAKE_COMMAND} "-DPAGES=${pages}" -DOUTPUT=${manual}
    -P ${CMAKE_CURRENT_SOURCE_DIR}/extract_samples.cmake
  DEPENDS extract_samples.cmake ${pages}
  VERBATIM)
add_custom_target(manual_samples DEPENDS ${manual}/extracted)
gannet_add_idl(manual_types FILES ${manual}/manual.idl)
gannet_add_idl(manual_device_types FILES ${manual}/device.idl OPTIONS --xrce)
add_library(doc_samples OBJECT ${manual}/samples.cpp)
foreach(target manual_types_sources manual_device_types_sources doc_samples dds_programs_test)
  add_dependencies(${target} manual_samples)
endforeach()
target_link_libraries(doc_samples PRIVATE
  manual_types manual_device_types loans_types image_types arm_interfaces Gannet::dds)
foreach(target manual_types doc_samples)
  target_compile_options(${target} PRIVATE -O0)
endforeach()
set_target_properties(doc_samples PROPERTIES UNITY_BUILD OFF)
