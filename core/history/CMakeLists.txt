target_sources(gannet_core PRIVATE writer_history.cpp)
