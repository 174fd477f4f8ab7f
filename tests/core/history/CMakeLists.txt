gannet_add_idl(history_test_types FILES Gauge.idl)
gannet_test(history_test SOURCES cache_test.cpp
  LIBRARIES gannet_core history_test_types)
