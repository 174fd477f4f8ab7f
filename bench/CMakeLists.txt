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
