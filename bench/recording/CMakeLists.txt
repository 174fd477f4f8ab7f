gannet_compared_program(bench-recording SOURCES recording.cpp
  LIBRARIES gannet_archive gannet_bench_samples Gannet::dds)
add_dependencies(compare_programs gannet)
