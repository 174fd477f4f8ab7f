gannet_test(wire_test SOURCES wire_test.cpp LIBRARIES gannet_core)
