cmake_minimum_required(VERSION 3.20)
project(robot LANGUAGES CXX)

if(NOT TARGET Gannet::dds)
  find_package(Gannet REQUIRED)
endif()

gannet_add_idl(robot_types FILES Robot.idl)
add_executable(robot camera.cpp console.cpp controller.cpp main.cpp)
target_link_libraries(robot PRIVATE robot_types Gannet::dds)
