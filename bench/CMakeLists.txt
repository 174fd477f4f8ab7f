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

add_library(gannet_bench_harness STATIC harness/harness.cpp)
target_include_directories(gannet_bench_harness PUBLIC ${PROJECT_SOURCE_DIR})

function(gannet_compared_program name)
  gannet_bench_program(${name} ${ARGN})
  target_link_libraries(${name} PRIVATE gannet_bench_harness)
  add_dependencies(compare_programs ${name})
endfunction()

find_package(fastrtps REQUIRED)
find_package(iceoryx_posh REQUIRED)

gannet_compared_program(bench-floors SOURCES floors/floors.cpp)
gannet_compared_program(bench-transport SOURCES transport/transport.cpp LIBRARIES gannet_net)
gannet_compared_program(bench-fastdds SOURCES peers/fastdds.cpp LIBRARIES fastrtps fastcdr)
gannet_compared_program(bench-iceoryx SOURCES peers/iceoryx.cpp
  LIBRARIES iceoryx_posh::iceoryx_posh)
if(TARGET gannet_dpdk)
  gannet_compared_program(bench-dpdk SOURCES floors/dpdk.cpp LIBRARIES PkgConfig::LIBDPDK)
  add_dependencies(compare_programs gannet_dpdk)
endif()

gannet_bench_program(bench-zero-copy SOURCES transport/zero_copy.cpp LIBRARIES uring)
gannet_benchmark(bench-rtps SOURCES rtps/rtps.cpp LIBRARIES gannet_core)
add_subdirectory(pools)
add_subdirectory(codecs)

gannet_add_idl(gannet_bench_samples FILES gannet/samples.idl)
gannet_compared_program(bench-loans SOURCES gannet/loans.cpp
  LIBRARIES gannet_bench_samples Gannet::dds)
gannet_compared_program(bench-resources SOURCES gannet/resources.cpp
  LIBRARIES gannet_bench_samples Gannet::dds)
add_dependencies(compare_programs gannet-perftest)
add_subdirectory(xrce)
add_subdirectory(scale)
