target_sources(gannet_xtypes PRIVATE archive.cpp library.cpp type.cpp validate.cpp)
