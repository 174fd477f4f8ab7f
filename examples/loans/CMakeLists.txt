cmake_minimum_required(VERSION 3.20)
project(loans LANGUAGES CXX)

if(NOT TARGET Gannet::dds)
  find_package(Gannet REQUIRED)
endif()

gannet_add_idl(loans_types FILES Pose.idl)
add_executable(loans loans.cpp)
target_link_libraries(loans PRIVATE loans_types Gannet::dds)
