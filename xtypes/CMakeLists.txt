find_library(GANNET_MD_LIBRARY md REQUIRED)

gannet_library(xtypes)
target_link_libraries(gannet_xtypes PRIVATE md)

add_subdirectory(model)
add_subdirectory(idl)
add_subdirectory(cdr)
add_subdirectory(support)
add_subdirectory(builtin)
add_subdirectory(generator)
