gannet_library(core)
target_link_libraries(gannet_core PUBLIC Threads::Threads)

add_subdirectory(base)
