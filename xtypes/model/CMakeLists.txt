target_sources(gannet_xtypes PRIVATE library.cpp type.cpp validate.cpp)
