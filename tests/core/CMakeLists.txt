add_subdirectory(simulation)
add_subdirectory(wire)
add_subdirectory(reliability)
add_subdirectory(discovery)
