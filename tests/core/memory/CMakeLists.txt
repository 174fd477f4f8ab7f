gannet_test(memory_test SOURCES memory_test.cpp LIBRARIES gannet_core CONCURRENT)
