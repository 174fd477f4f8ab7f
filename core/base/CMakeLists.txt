target_sources(gannet_core PRIVATE descriptor.cpp fork.cpp guid.cpp limit_log.cpp log.cpp)
