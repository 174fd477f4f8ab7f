gannet_test(wire_test SOURCES sample_run_test.cpp wire_test.cpp LIBRARIES gannet_core)
