add_executable(losses_peer peer.cpp)
target_link_libraries(losses_peer PRIVATE gannet_dds system_test_types)

gannet_test(losses_test SOURCES losses_test.cpp LIBRARIES gannet_dds system_test_types)
target_compile_definitions(losses_test PRIVATE LOSSES_PEER="$<TARGET_FILE:losses_peer>")
add_dependencies(losses_test losses_peer)
