target_sources(gannet_dds PRIVATE AnyDataWriter.cpp Publisher.cpp)
