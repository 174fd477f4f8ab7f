target_sources(gannet_dds PRIVATE caller.cpp channel.cpp responder.cpp)
