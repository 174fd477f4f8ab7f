gannet_add_idl(sums FILES sums/msg/Note.msg sums/srv/Add.srv)
target_compile_options(sums PRIVATE -O0)

gannet_test(ros2_test CONCURRENT SOURCES node_test.cpp settings_test.cpp
  LIBRARIES sums behaviour_types Gannet::ros2)

if(TARGET ros2_controller)
  gannet_test(ros2_controller_test SOURCES controller_test.cpp
    LIBRARIES arm_interfaces gannet_allocations Gannet::ros2)
endif()

if(GANNET_BUILD_TOOLS)
  gannet_test(service_tools_test SOURCES tools_test.cpp
    LIBRARIES sums behaviour_types gannet_tools_fixtures Gannet::ros2)
  add_dependencies(service_tools_test gannet)
  target_compile_definitions(service_tools_test PRIVATE GANNET_PROGRAM="$<TARGET_FILE:gannet>"
    PACKAGES="${CMAKE_CURRENT_SOURCE_DIR}" $<$<BOOL:${gannet_has_openssl}>:HAS_SECURITY>)
endif()

if(NOT TARGET interop_test)
  gannet_skipped_test(ros2_layers_test "it needs Cyclone DDS and Fast DDS: scripts/packages test")
  return()
endif()
include(../interop/Peers.cmake)
# Like ROS 2, the peers announce no type information.
set(cyclone_layer_idlc_options -t)
cyclone_program(ros2_cyclone_layer SOURCES peers/cyclone_layer.cpp IDL peers/cyclone_layer.idl)
fastdds_program(ros2_fastdds_layer SOURCES peers/fastdds_layer.cpp IDL peers/fast_layer.idl)
gannet_test(ros2_layers_test SOURCES layers_test.cpp LIBRARIES sums Gannet::ros2)
foreach(target ros2_layers_test service_tools_test)
  if(TARGET ${target})
    add_dependencies(${target} ros2_cyclone_layer ros2_fastdds_layer)
    target_compile_definitions(${target} PRIVATE CYCLONE_LAYER="$<TARGET_FILE:ros2_cyclone_layer>"
      FASTDDS_LAYER="$<TARGET_FILE:ros2_fastdds_layer>")
  endif()
endforeach()
