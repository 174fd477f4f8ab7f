gannet_test(pool_test SOURCES pool_test.cpp LIBRARIES gannet_shm)

gannet_add_idl(host_types FILES Tick.idl)
gannet_test(host_test SOURCES fork_test.cpp reader_memory_test.cpp resource_test.cpp LIBRARIES gannet_dds host_types)
