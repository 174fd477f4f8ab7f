find_package(PkgConfig REQUIRED)
pkg_check_modules(LIBURING QUIET liburing>=2.3)
if(NOT LIBURING_FOUND)
  message(STATUS "Gannet: there is no liburing 2.3 or later, so UDP will use sockets only")
endif()

gannet_library(net STATIC)
target_compile_options(gannet_net PRIVATE ${gannet_data_path_options})
target_include_directories(gannet_net SYSTEM PRIVATE ${LIBURING_INCLUDE_DIRS})
target_link_libraries(gannet_net PUBLIC gannet_core PRIVATE ${LIBURING_LINK_LIBRARIES} ${CMAKE_DL_LIBS})

add_subdirectory(transport)
add_subdirectory(udp)
add_subdirectory(dpdk)
