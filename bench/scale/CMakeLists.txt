add_library(bench_scale_harness STATIC crowd.cpp memory.cpp)
target_include_directories(bench_scale_harness PUBLIC ${PROJECT_SOURCE_DIR})

gannet_add_idl(bench_scale_types FILES readings.idl)
gannet_compared_program(bench-crowd-gannet SOURCES gannet_member.cpp
  LIBRARIES bench_scale_harness bench_scale_types Gannet::dds)
gannet_compared_program(bench-growth SOURCES growth.cpp
  LIBRARIES bench_scale_harness bench_scale_types Gannet::dds)
gannet_compared_program(bench-watched SOURCES watched.cpp LIBRARIES bench_scale_types Gannet::dds)
add_dependencies(bench-watched gannet)

gannet_cyclone_program(bench-crowd-cyclone readings.idl SOURCES cyclone_member.cpp
  LIBRARIES bench_scale_harness)
