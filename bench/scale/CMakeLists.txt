find_package(CycloneDDS REQUIRED)
find_program(IDLC idlc REQUIRED)

add_library(bench_scale_harness STATIC crowd.cpp memory.cpp)
target_include_directories(bench_scale_harness PUBLIC ${PROJECT_SOURCE_DIR})

gannet_add_idl(bench_scale_types FILES readings.idl)
gannet_compared_program(bench-crowd-gannet SOURCES gannet_member.cpp
  LIBRARIES bench_scale_harness bench_scale_types Gannet::dds)
gannet_compared_program(bench-growth SOURCES growth.cpp
  LIBRARIES bench_scale_harness bench_scale_types Gannet::dds)

add_custom_command(OUTPUT readings.c readings.h
  COMMAND ${IDLC} ${CMAKE_CURRENT_SOURCE_DIR}/readings.idl
  DEPENDS readings.idl)
add_custom_target(bench_scale_cyclone_sources DEPENDS readings.h)
if(TARGET generated_headers)
  add_dependencies(generated_headers bench_scale_cyclone_sources)
endif()
gannet_compared_program(bench-crowd-cyclone SOURCES cyclone_member.cpp readings.c
  LIBRARIES bench_scale_harness CycloneDDS::ddsc)
add_dependencies(bench-crowd-cyclone bench_scale_cyclone_sources)
set_target_properties(bench-crowd-cyclone PROPERTIES UNITY_BUILD OFF)
target_include_directories(bench-crowd-cyclone SYSTEM PRIVATE ${CMAKE_CURRENT_BINARY_DIR})
