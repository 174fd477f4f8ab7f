gannet_add_idl(bench_xrce_types FILES tick.idl OPTIONS --xrce)
gannet_bench_program(bench-xrce
  SOURCES xrce.cpp ../../tests/support/isolation.cpp ../../tests/support/process.cpp
  LIBRARIES bench_xrce_types gannet_dds gannet_xtypes)
target_compile_definitions(bench-xrce PRIVATE GANNET_AGENT="$<TARGET_FILE:gannet-agent>")
add_dependencies(bench-xrce gannet-agent)
