gannet_test(pool_test SOURCES pool_test.cpp LIBRARIES gannet_shm)
