gannet_add_idl(bench_keep_types FILES entry.idl)
gannet_bench_program(bench-keep
  SOURCES keep.cpp ../../tests/support/isolation.cpp ../../tests/support/process.cpp
  LIBRARIES bench_keep_types Gannet::dds)
target_compile_definitions(bench-keep PRIVATE GANNET_PROGRAM="$<TARGET_FILE:gannet>")
add_dependencies(bench-keep gannet)
