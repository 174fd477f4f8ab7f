gannet_compared_program(bench-calls
  SOURCES calls.cpp ${PROJECT_SOURCE_DIR}/tests/support/allocations.cpp
  LIBRARIES gannet_bench_samples Gannet::dds)
gannet_cyclone_program(bench-calls-cyclone numbered.idl SOURCES cyclone_calls.cpp)
