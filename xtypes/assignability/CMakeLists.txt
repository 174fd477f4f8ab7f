target_sources(gannet_xtypes PRIVATE assignability.cpp peer_type.cpp)
