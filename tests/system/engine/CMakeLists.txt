gannet_add_idl(system_test_types FILES Probes.idl)

add_executable(system_peer peer.cpp)
target_link_libraries(system_peer PRIVATE gannet_dds system_test_types)

gannet_test(process_test SOURCES crash_test.cpp isolation_test.cpp network_test.cpp order_test.cpp
  closing_test.cpp hoarding_test.cpp paths_test.cpp waking_test.cpp
  LIBRARIES gannet_dds system_test_types)
gannet_test(scale_test SOURCES scale_test.cpp LIBRARIES gannet_dds system_test_types)
# Its processes would starve every other test.
set_tests_properties(scale_test PROPERTIES RUN_SERIAL ON)
gannet_test(matching_test SOURCES matching_test.cpp LIBRARIES gannet_dds system_test_types CONCURRENT)
foreach(test matching_test process_test scale_test)
  target_compile_definitions(${test} PRIVATE SYSTEM_PEER="$<TARGET_FILE:system_peer>")
  add_dependencies(${test} system_peer)
endforeach()

gannet_test(data_path_test
  SOURCES data_path_test.cpp packing_test.cpp route_table_test.cpp settings_test.cpp
  LIBRARIES gannet_allocations gannet_dds system_test_types)
gannet_test(parking_test SOURCES parker.cpp parking_test.cpp LIBRARIES gannet_dds system_test_types)
gannet_test(threads_test SOURCES threads_test.cpp
  LIBRARIES gannet_dds system_test_types CONCURRENT)
