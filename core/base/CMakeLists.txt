target_sources(gannet_core PRIVATE guid.cpp log.cpp)
