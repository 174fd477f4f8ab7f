add_subdirectory(dynamic)
