add_library(interop_script STATIC script.cpp)
target_include_directories(interop_script PUBLIC ${PROJECT_SOURCE_DIR})
target_compile_options(interop_script PRIVATE -O0 -fno-sanitize=all)

gannet_add_idl(interop_types FILES common.idl evolving.idl ddsperf.idl OPTIONS --accessors)
add_executable(interop_gannet_peer gannet_peer.cpp)
target_link_libraries(interop_gannet_peer PRIVATE interop_script interop_types Gannet::dds)
target_compile_options(interop_gannet_peer PRIVATE -O0)

# Like a ROS 2 node, the peer announces no type information for the ROS 2 type.
set(ros2_names_idlc_options -t)
cyclone_program(interop_cyclone_peer SOURCES cyclone_peer.cpp IDL common.idl evolving.idl ros2_names.idl)
fastdds_program(interop_fastdds_peer SOURCES fastdds_peer.cpp IDL common.idl)
foreach(vendor cyclone fastdds)
  target_link_libraries(interop_${vendor}_peer PRIVATE interop_script)
endforeach()

# Debian keeps Cyclone's security plug-ins in a folder of their own.
cmake_path(GET GANNET_CYCLONE_LIBRARY PARENT_PATH cyclone_folder)
file(GLOB cyclone_plugins ${cyclone_folder}/libddsc*)
find_path(GANNET_CYCLONE_PLUGINS libdds_security_auth.so HINTS ${cyclone_folder} ${cyclone_plugins})
target_compile_definitions(interop_cyclone_peer PRIVATE CYCLONE_PLUGINS="${GANNET_CYCLONE_PLUGINS}")
