gannet_test(reliability_test
  SOURCES allocation_test.cpp delivery_test.cpp flow_test.cpp losses_test.cpp
    matching_test.cpp peers_test.cpp
  LIBRARIES gannet_allocations gannet_simulation)
