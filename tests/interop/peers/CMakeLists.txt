add_library(interop_script STATIC script.cpp)
target_include_directories(interop_script PUBLIC ${PROJECT_SOURCE_DIR})
target_compile_options(interop_script PRIVATE -O0 -fno-sanitize=all)

gannet_add_idl(interop_types FILES common.idl evolving.idl ddsperf.idl OPTIONS --accessors)
add_executable(interop_gannet_peer gannet_peer.cpp)
target_link_libraries(interop_gannet_peer PRIVATE interop_script interop_types Gannet::dds)
target_compile_options(interop_gannet_peer PRIVATE -O0)

# Another vendor's program is a fixture: it is not optimized, sanitized or merged with its generated
# code.
function(interop_vendor_peer vendor)
  cmake_parse_arguments(PARSE_ARGV 1 peer "" "" "GENERATED;LIBRARIES")
  set(target interop_${vendor}_peer)
  add_custom_target(${target}_types DEPENDS ${peer_GENERATED})
  if(TARGET generated_headers)
    add_dependencies(generated_headers ${target}_types)
  endif()
  add_executable(${target} ${vendor}_peer.cpp ${peer_GENERATED})
  add_dependencies(${target} ${target}_types)
  set_target_properties(${target} PROPERTIES UNITY_BUILD OFF)
  target_include_directories(${target} SYSTEM PRIVATE ${CMAKE_CURRENT_BINARY_DIR}/${vendor})
  target_link_libraries(${target} PRIVATE interop_script ${peer_LIBRARIES} Threads::Threads)
  target_compile_options(${target} PRIVATE -O0 -fno-sanitize=all)
  target_link_options(${target} PRIVATE -fno-sanitize=all)
endfunction()

set(cyclone ${CMAKE_CURRENT_BINARY_DIR}/cyclone)
set(fastdds ${CMAKE_CURRENT_BINARY_DIR}/fastdds)
file(MAKE_DIRECTORY ${cyclone} ${fastdds})

# Like a ROS 2 node, the peer announces no type information for the ROS 2 type.
set(ros2_names_options -t)
set(cyclone_generated)
foreach(name common evolving ros2_names)
  add_custom_command(OUTPUT ${cyclone}/${name}.c ${cyclone}/${name}.h
    COMMAND ${GANNET_CYCLONE_IDLC} ${${name}_options} ${CMAKE_CURRENT_SOURCE_DIR}/${name}.idl
    WORKING_DIRECTORY ${cyclone}
    DEPENDS ${name}.idl)
  list(APPEND cyclone_generated ${cyclone}/${name}.c)
endforeach()
interop_vendor_peer(cyclone GENERATED ${cyclone_generated} LIBRARIES ddsc)

add_custom_command(OUTPUT ${fastdds}/common.cxx ${fastdds}/commonPubSubTypes.cxx
  COMMAND ${GANNET_FASTDDSGEN} -replace -ppDisable -d ${fastdds} common.idl > ${fastdds}/log
  WORKING_DIRECTORY ${CMAKE_CURRENT_SOURCE_DIR}
  DEPENDS common.idl)
interop_vendor_peer(fastdds GENERATED ${fastdds}/common.cxx ${fastdds}/commonPubSubTypes.cxx
  LIBRARIES fastrtps fastcdr)
