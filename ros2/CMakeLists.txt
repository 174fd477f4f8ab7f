# It uses only what Gannet installs for applications.
gannet_library(ros2)
target_sources(gannet_ros2 PRIVATE Node.cpp Settings.cpp announcer.cpp graph.cpp names.cpp)
target_link_libraries(gannet_ros2 PUBLIC gannet_dds)
