target_sources(gannet_core PRIVATE admission.cpp builtin_topic.cpp bundler.cpp context.cpp discovery.cpp
  endpoint_discovery.cpp endpoint_table.cpp liveliness.cpp matching.cpp participant_discovery.cpp
  path_choice.cpp record_codec.cpp rendezvous.cpp secure_announcement.cpp terms.cpp topic_discovery.cpp
  type_discovery.cpp)
