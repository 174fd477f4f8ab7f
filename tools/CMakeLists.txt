add_subdirectory(idl)
