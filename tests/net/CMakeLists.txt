gannet_test(net_test CONCURRENT
  SOURCES support_test.cpp transport_test.cpp udp_test.cpp
  LIBRARIES gannet_net)
