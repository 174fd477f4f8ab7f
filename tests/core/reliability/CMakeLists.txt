gannet_test(reliability_test
  SOURCES delivery_test.cpp flow_test.cpp matching_test.cpp
  LIBRARIES gannet_simulation)
