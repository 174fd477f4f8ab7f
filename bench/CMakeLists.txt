find_package(benchmark REQUIRED)

# Builds every program of this folder.
add_custom_target(benchmarks)

# gannet_bench_program(NAME SOURCES ... [LIBRARIES ...]) declares a program that lands in bench/bin.
function(gannet_bench_program name)
  cmake_parse_arguments(PARSE_ARGV 1 program "" "" "SOURCES;LIBRARIES")
  add_executable(${name} ${program_SOURCES})
  target_include_directories(${name} PRIVATE ${PROJECT_SOURCE_DIR})
  target_link_libraries(${name} PRIVATE Threads::Threads ${program_LIBRARIES})
  set_target_properties(${name} PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bench/bin)
  add_dependencies(benchmarks ${name})
endfunction()

# gannet_benchmark(NAME SOURCES ... [LIBRARIES ...]) is the same with Google Benchmark's main.
function(gannet_benchmark name)
  gannet_bench_program(${name} ${ARGN})
  target_link_libraries(${name} PRIVATE benchmark::benchmark_main)
endfunction()

# Builds what scripts/compare runs.
add_custom_target(compare_programs)

add_library(gannet_bench_harness STATIC harness/churn.cpp harness/harness.cpp
  harness/interleave.cpp harness/latencies.cpp)
target_include_directories(gannet_bench_harness PUBLIC ${PROJECT_SOURCE_DIR})

function(gannet_compared_program name)
  gannet_bench_program(${name} ${ARGN})
  target_link_libraries(${name} PRIVATE gannet_bench_harness)
  add_dependencies(compare_programs ${name})
endfunction()

find_package(CycloneDDS REQUIRED)
find_program(IDLC idlc REQUIRED)

# gannet_cyclone_program(NAME IDL SOURCES ... [LIBRARIES ...]) is the same on Cyclone DDS.
function(gannet_cyclone_program name idl)
  cmake_path(GET idl STEM stem)
  add_custom_command(OUTPUT ${stem}.c ${stem}.h
    COMMAND ${IDLC} ${CMAKE_CURRENT_SOURCE_DIR}/${idl}
    DEPENDS ${idl})
  add_custom_target(${name}-types DEPENDS ${stem}.h)
  if(TARGET generated_headers)
    add_dependencies(generated_headers ${name}-types)
  endif()
  gannet_compared_program(${name} ${ARGN})
  target_sources(${name} PRIVATE ${CMAKE_CURRENT_BINARY_DIR}/${stem}.c)
  target_link_libraries(${name} PRIVATE CycloneDDS::ddsc)
  add_dependencies(${name} ${name}-types)
  set_target_properties(${name} PROPERTIES UNITY_BUILD OFF)
  target_include_directories(${name} SYSTEM PRIVATE ${CMAKE_CURRENT_BINARY_DIR})
endfunction()

find_package(fastrtps REQUIRED)
find_package(iceoryx_posh REQUIRED)

gannet_compared_program(bench-transport SOURCES transport/transport.cpp LIBRARIES gannet_net)
gannet_compared_program(bench-fastdds SOURCES peers/fastdds.cpp LIBRARIES fastrtps fastcdr)
gannet_compared_program(bench-iceoryx SOURCES peers/iceoryx.cpp
  LIBRARIES iceoryx_posh::iceoryx_posh)
gannet_cyclone_program(bench-cyclone gannet/samples.idl SOURCES peers/cyclone.cpp)

gannet_bench_program(bench-zero-copy SOURCES transport/zero_copy.cpp LIBRARIES uring)
gannet_benchmark(bench-rtps SOURCES rtps/rtps.cpp LIBRARIES gannet_core)
add_subdirectory(pools)
add_subdirectory(codecs)

gannet_add_idl(gannet_bench_samples FILES gannet/samples.idl)
gannet_compared_program(bench-ping-pong SOURCES gannet/ping_pong.cpp
  LIBRARIES gannet_bench_samples Gannet::dds)
gannet_compared_program(bench-paced SOURCES gannet/paced.cpp
  LIBRARIES gannet_bench_samples Gannet::dds)
gannet_compared_program(bench-link SOURCES gannet/link.cpp
  LIBRARIES gannet_bench_samples Gannet::dds)
gannet_compared_program(bench-udp-write SOURCES gannet/udp_write.cpp
  LIBRARIES gannet_bench_samples Gannet::dds)
if(TARGET gannet_simulation)
  gannet_compared_program(bench-simulated-link SOURCES rtps/simulated_link.cpp
    LIBRARIES gannet_simulation)
endif()
if(TARGET gannet_dpdk)
  gannet_compared_program(bench-dpdk SOURCES gannet/dpdk.cpp
    LIBRARIES gannet_bench_samples Gannet::dds PkgConfig::LIBDPDK)
  add_dependencies(bench-dpdk gannet_dpdk)
endif()
gannet_compared_program(bench-resources SOURCES gannet/resources.cpp
  LIBRARIES gannet_bench_samples Gannet::dds)
add_dependencies(compare_programs gannet gannet-perftest)
add_subdirectory(calls)
add_subdirectory(keep)
add_subdirectory(recording)
add_subdirectory(xrce)
add_subdirectory(scale)
