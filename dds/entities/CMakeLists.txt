target_sources(gannet_dds PRIVATE builtin_topics.cpp condition_state.cpp content_filter.cpp
  dispatcher.cpp entity_state.cpp inheritance.cpp qos_rules.cpp sample_pool.cpp states.cpp)
