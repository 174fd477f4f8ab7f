target_sources(gannet_dds PRIVATE error.cpp)
