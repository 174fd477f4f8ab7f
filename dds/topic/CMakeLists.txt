target_sources(gannet_dds PRIVATE AnyTopic.cpp BuiltinTopic.cpp ContentFilteredTopic.cpp)
