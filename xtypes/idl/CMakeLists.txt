target_sources(gannet_xtypes PRIVATE text_file.cpp)
