gannet_test(net_test SOURCES support_test.cpp)
