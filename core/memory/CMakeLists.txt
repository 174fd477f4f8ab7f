target_sources(gannet_core PRIVATE chunk_pool.cpp)
