find_package(CycloneDDS REQUIRED)
find_program(IDLC idlc REQUIRED)
find_program(FASTDDSGEN fastddsgen REQUIRED)

# Not configure_file, which would take the annotations for variables.
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS types.idl.in)
file(READ types.idl.in template)
foreach(module ours cyclone fast)
  string(REPLACE "MODULE_NAME" ${module} text "${template}")
  file(GENERATE OUTPUT ${module}.idl CONTENT "${text}")
endforeach()

gannet_add_idl(bench_codec_types FILES ${CMAKE_CURRENT_BINARY_DIR}/ours.idl)
add_custom_command(OUTPUT cyclone.c cyclone.h
  COMMAND ${IDLC} cyclone.idl
  DEPENDS ${CMAKE_CURRENT_BINARY_DIR}/cyclone.idl)
add_custom_command(OUTPUT fast.cxx fast.h
  COMMAND ${FASTDDSGEN} -replace -ppDisable fast.idl > fastddsgen.log
  DEPENDS ${CMAKE_CURRENT_BINARY_DIR}/fast.idl)
add_custom_target(bench_codec_peer_sources DEPENDS cyclone.h fast.h)
if(TARGET generated_headers)
  add_dependencies(generated_headers bench_codec_peer_sources)
endif()

add_library(bench_codec_peer_types STATIC cyclone.c fast.cxx)
add_dependencies(bench_codec_peer_types bench_codec_peer_sources)
set_target_properties(bench_codec_peer_types PROPERTIES UNITY_BUILD OFF POSITION_INDEPENDENT_CODE OFF)
target_compile_options(bench_codec_peer_types PRIVATE -fPIE)
target_include_directories(bench_codec_peer_types SYSTEM PUBLIC ${CMAKE_CURRENT_BINARY_DIR})
target_link_libraries(bench_codec_peer_types PUBLIC CycloneDDS::ddsc fastcdr)

gannet_bench_program(bench-codecs SOURCES codecs.cpp
  LIBRARIES bench_codec_types bench_codec_peer_types benchmark::benchmark)
