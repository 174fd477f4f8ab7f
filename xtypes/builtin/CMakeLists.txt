target_sources(gannet_xtypes PRIVATE builtin_types.cpp)
