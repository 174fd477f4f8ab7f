target_sources(gannet_xtypes PRIVATE archive.cpp digest.cpp library.cpp type.cpp unicode.cpp validate.cpp)
