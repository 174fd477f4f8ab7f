target_sources(gannet_core PRIVATE descriptor.cpp guid.cpp log.cpp)
