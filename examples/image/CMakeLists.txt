cmake_minimum_required(VERSION 3.20)
project(image LANGUAGES CXX)

if(NOT TARGET Gannet::dds)
  find_package(Gannet REQUIRED)
endif()

gannet_add_idl(image_types FILES Image.idl OPTIONS --ros2)
add_executable(image image.cpp)
target_link_libraries(image PRIVATE image_types Gannet::dds)
