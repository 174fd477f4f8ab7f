gannet_test(services_test CONCURRENT SOURCES calls_test.cpp lifetime_test.cpp
  LIBRARIES behaviour_fixture)
gannet_test(services_allocation_test SOURCES allocation_test.cpp
  LIBRARIES behaviour_fixture gannet_allocations)
foreach(target services_test services_allocation_test)
  gannet_test_uses_dpdk(${target})
endforeach()

add_executable(service_peer peer.cpp)
target_link_libraries(service_peer PRIVATE behaviour_types Gannet::dds)
target_compile_options(service_peer PRIVATE -O0)
gannet_test(services_system_test SOURCES system_test.cpp LIBRARIES behaviour_types Gannet::dds)
add_dependencies(services_system_test service_peer)
target_compile_definitions(services_system_test PRIVATE SERVICE_PEER="$<TARGET_FILE:service_peer>")
