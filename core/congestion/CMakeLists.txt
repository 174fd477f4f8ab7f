target_sources(gannet_core PRIVATE flow.cpp pacer.cpp rate_control.cpp)
