include(Peers.cmake)
if(NOT GANNET_CYCLONE_IDLC OR NOT GANNET_CYCLONE_LIBRARY OR NOT GANNET_FASTDDSGEN)
  gannet_skipped_test(interop_test "it needs Cyclone DDS and Fast DDS: scripts/packages test")
  return()
endif()

add_subdirectory(peers)
add_subdirectory(matrix)

gannet_test(interop_test SOURCES peer.cpp behaviour_test.cpp cyclone_test.cpp)
target_sources(interop_test PRIVATE network_test.cpp)
target_link_libraries(interop_test PRIVATE gannet_net)
gannet_test_uses_dpdk(interop_test)
add_dependencies(interop_test interop_gannet_peer interop_cyclone_peer interop_fastdds_peer)
target_compile_definitions(interop_test PRIVATE
  GANNET_LIBRARIES="${PROJECT_BINARY_DIR}/lib"
  GANNET_PEER="$<TARGET_FILE:interop_gannet_peer>"
  CYCLONE_PEER="$<TARGET_FILE:interop_cyclone_peer>"
  FASTDDS_PEER="$<TARGET_FILE:interop_fastdds_peer>")
if(TARGET ros2_thermometer)
  add_dependencies(interop_test ros2_thermometer)
  target_compile_definitions(interop_test PRIVATE ROS2_EXAMPLE="$<TARGET_FILE:ros2_thermometer>")
endif()

if(NOT gannet_has_openssl OR NOT GANNET_CYCLONE_PLUGINS)
  gannet_skipped_test(secured_interop_test "it needs OpenSSL 3 and Cyclone DDS's security plug-ins")
  return()
endif()
gannet_test(secured_interop_test SOURCES peer.cpp security_test.cpp LIBRARIES gannet_keystore)
add_dependencies(secured_interop_test interop_gannet_peer interop_cyclone_peer interop_fastdds_peer)
target_compile_definitions(secured_interop_test PRIVATE
  $<TARGET_PROPERTY:interop_test,COMPILE_DEFINITIONS>)
