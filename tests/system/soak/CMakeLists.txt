gannet_add_idl(soak_types FILES Cargo.idl)

add_executable(soak_peer peer.cpp)
target_link_libraries(soak_peer PRIVATE gannet_dds soak_types)
set_target_properties(soak_peer PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/tests/bin)

gannet_test(soak_test SOURCES soak.cpp soak_test.cpp LIBRARIES gannet_net)
gannet_test_uses_dpdk(soak_test)
add_dependencies(soak_test soak_peer)
