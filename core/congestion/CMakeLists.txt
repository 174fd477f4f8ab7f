target_sources(gannet_core PRIVATE echo_control.cpp echo_timer.cpp flow.cpp pacer.cpp rate_control.cpp)
