add_library(gannet_simulation STATIC network.cpp station.cpp)
target_link_libraries(gannet_simulation PUBLIC gannet_core)
