gannet_add_idl(xrce_test_types FILES readings.idl shapes.idl OPTIONS --xrce --string-capacity 40)

set(firmware "")
find_program(GANNET_ARM_COMPILER arm-none-eabi-g++)
if(GANNET_ARM_COMPILER)
  set(firmware ${CMAKE_CURRENT_BINARY_DIR}/publisher)
  set(flags -mcpu=cortex-m4 -mthumb -Os --specs=nano.specs)
  add_custom_command(OUTPUT ${firmware}.elf
    COMMAND ${GANNET_ARM_COMPILER} ${flags} -std=c++20 -Wall -Wextra -Werror -Wno-psabi
      -Wno-missing-field-initializers -fno-exceptions -fno-rtti -ffunction-sections
      -fdata-sections -fwhole-program -fcallgraph-info=su -MD -MT ${firmware}.elf
      -I${PROJECT_SOURCE_DIR} -I${CMAKE_CURRENT_BINARY_DIR}/xrce_test_types_generated
      -c ${CMAKE_CURRENT_SOURCE_DIR}/firmware/publisher.cpp -o ${firmware}.o
    COMMAND ${GANNET_ARM_COMPILER} ${flags} -nostartfiles -nodefaultlibs -Wl,--gc-sections,-e,main
      ${firmware}.o -lc -lgcc -o ${firmware}.elf
    DEPENDS firmware/publisher.cpp xrce_test_types_sources
    DEPFILE ${firmware}.d
    VERBATIM)
endif()

gannet_test(xrce_client_test
  SOURCES annex_b_test.cpp footprint_test.cpp stream_test.cpp $<$<BOOL:${firmware}>:${firmware}.elf>
  LIBRARIES gannet_xrce_client)
target_compile_definitions(xrce_client_test PRIVATE GANNET_FIRMWARE="${firmware}")

find_package(CycloneDDS QUIET)
if(NOT CycloneDDS_FOUND)
  gannet_skipped_test(xrce_agent_test "it needs Cyclone DDS: scripts/packages test")
  return()
endif()
idlc_generate(TARGET xrce_idlc FILES readings.idl)
add_dependencies(generated_headers xrce_idlc_generate)
add_library(xrce_cyclone_types STATIC)
target_link_libraries(xrce_cyclone_types PRIVATE xrce_idlc PUBLIC CycloneDDS::ddsc)
target_include_directories(xrce_cyclone_types SYSTEM PUBLIC ${CMAKE_CURRENT_BINARY_DIR})

gannet_test(xrce_agent_test
  SOURCES access_test.cpp eprosima_test.cpp objects_test.cpp rig.cpp session_test.cpp
    system_test.cpp types_test.cpp
  LIBRARIES gannet_xrce_agent gannet_xtypes gannet_allocations xrce_test_types xrce_cyclone_types)
target_compile_definitions(xrce_agent_test PRIVATE
  GANNET_AGENT="$<TARGET_FILE:gannet-agent>" GANNET_IDL="$<TARGET_FILE:gannet-idl>")
add_dependencies(xrce_agent_test gannet-agent)
