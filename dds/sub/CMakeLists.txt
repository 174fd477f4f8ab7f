target_sources(gannet_dds PRIVATE AnyDataReader.cpp Query.cpp Subscriber.cpp find.cpp)
