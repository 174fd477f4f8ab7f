add_subdirectory(ros2)
