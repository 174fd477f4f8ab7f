add_subdirectory(dynamic)
add_subdirectory(idl)
add_subdirectory(generated)
add_subdirectory(corpus)
