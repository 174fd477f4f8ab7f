gannet_benchmark(bench-pools SOURCES pools.cpp LIBRARIES gannet_core)
