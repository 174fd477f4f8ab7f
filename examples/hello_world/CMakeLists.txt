cmake_minimum_required(VERSION 3.20)
project(hello_world LANGUAGES CXX)

if(NOT TARGET Gannet::dds)
  find_package(Gannet REQUIRED)
endif()

gannet_add_idl(hello_world_types FILES Greeting.idl)
add_executable(hello_world hello_world.cpp)
target_link_libraries(hello_world PRIVATE hello_world_types Gannet::dds)
