cmake_minimum_required(VERSION 3.22)
project(ros2_examples LANGUAGES CXX)

if(NOT TARGET Gannet::ros2)
  find_package(Gannet REQUIRED)
endif()

gannet_add_idl(arm_interfaces
  FILES arm_interfaces/msg/JointState.msg arm_interfaces/srv/SetTarget.srv)
add_executable(ros2_controller controller.cpp)
target_link_libraries(ros2_controller PRIVATE arm_interfaces Gannet::ros2)

gannet_add_idl(ros2_messages FILES Temperature.idl OPTIONS --ros2)
add_executable(ros2_thermometer thermometer.cpp)
target_link_libraries(ros2_thermometer PRIVATE ros2_messages Gannet::ros2)
