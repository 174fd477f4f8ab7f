gannet_library(core)
target_link_libraries(gannet_core PUBLIC gannet_xtypes Threads::Threads)

add_subdirectory(base)
add_subdirectory(memory)
add_subdirectory(history)
add_subdirectory(wire)
add_subdirectory(reliability)
add_subdirectory(discovery)
