target_sources(gannet_core PRIVATE chunk_pool.cpp record_queue.cpp)
