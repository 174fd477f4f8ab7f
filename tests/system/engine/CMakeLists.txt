gannet_add_idl(system_test_types FILES Probes.idl)

add_executable(system_peer peer.cpp)
target_link_libraries(system_peer PRIVATE gannet_dds system_test_types)

gannet_test(process_test SOURCES crash_test.cpp isolation_test.cpp network_test.cpp order_test.cpp scale_test.cpp
  LIBRARIES gannet_dds system_test_types)
target_compile_definitions(process_test PRIVATE SYSTEM_PEER="$<TARGET_FILE:system_peer>")
add_dependencies(process_test system_peer)

gannet_test(data_path_test SOURCES data_path_test.cpp settings_test.cpp
  LIBRARIES gannet_allocations gannet_dds system_test_types)
gannet_test(threads_test SOURCES threads_test.cpp LIBRARIES gannet_dds system_test_types CONCURRENT)
