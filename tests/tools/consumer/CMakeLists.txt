# A user's project. Tests copy it out of the checkout and build it against an installed Gannet, or
# with -DGANNET_REPOSITORY=URL against a fetched one.
cmake_minimum_required(VERSION 3.22)
project(Consumer LANGUAGES CXX)

if(GANNET_REPOSITORY)
  include(FetchContent)
  FetchContent_Declare(Gannet GIT_REPOSITORY ${GANNET_REPOSITORY} GIT_TAG ${GANNET_COMMIT})
  FetchContent_MakeAvailable(Gannet)
else()
  find_package(Gannet 0.1 REQUIRED)
endif()

gannet_add_idl(pose_types FILES Pose.idl)
add_executable(consumer main.cpp)
target_link_libraries(consumer PRIVATE pose_types Gannet::dds)
