target_sources(gannet_core PRIVATE chunk_pool.cpp chunk_reclaim.cpp memory_cap.cpp record_queue.cpp)
