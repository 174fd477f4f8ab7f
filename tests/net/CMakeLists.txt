gannet_test(net_test CONCURRENT
  SOURCES dpdk_test.cpp support_test.cpp transport_test.cpp udp_test.cpp
  LIBRARIES gannet_net gannet_allocations)

# gannet_test_uses_dpdk(TARGET) lets a test's dpdk_refusal() admit DPDK where this build has it.
function(gannet_test_uses_dpdk target)
  if(TARGET gannet_dpdk AND NOT GANNET_SANITIZE MATCHES thread)
    add_dependencies(${target} gannet_dpdk)
    target_compile_definitions(${target} PRIVATE GANNET_TEST_DPDK)
  endif()
endfunction()

gannet_test_uses_dpdk(net_test)

if(TARGET gannet_dpdk)
  gannet_test(dpdk_frames_test
    SOURCES dpdk_frames_test.cpp ${PROJECT_SOURCE_DIR}/net/dpdk/frames.cpp
    LIBRARIES PkgConfig::LIBDPDK)
  # DPDK's options differ from those of the precompiled header.
  set_target_properties(dpdk_frames_test PROPERTIES DISABLE_PRECOMPILE_HEADERS ON)
endif()
