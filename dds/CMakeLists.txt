gannet_library(dds)
target_link_libraries(gannet_dds PUBLIC gannet_core)

add_subdirectory(engine)
