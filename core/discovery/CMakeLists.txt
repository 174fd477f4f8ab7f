target_sources(gannet_core PRIVATE builtin_topic.cpp bundler.cpp context.cpp discovery.cpp
  endpoint_discovery.cpp endpoint_table.cpp liveliness.cpp matching.cpp participant_discovery.cpp
  record_codec.cpp type_discovery.cpp)
