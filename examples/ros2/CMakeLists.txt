gannet_add_idl(ros2_messages FILES Temperature.idl OPTIONS --ros2)
add_executable(ros2_thermometer thermometer.cpp)
target_link_libraries(ros2_thermometer PRIVATE ros2_messages Gannet::dds)
