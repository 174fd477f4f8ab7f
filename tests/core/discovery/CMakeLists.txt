gannet_test(discovery_test
  SOURCES domain.cpp bundler_test.cpp codec_test.cpp matching_test.cpp participants_test.cpp endpoints_test.cpp
    types_test.cpp vendors_test.cpp
  LIBRARIES gannet_allocations gannet_simulation)
