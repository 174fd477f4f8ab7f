target_sources(gannet_dds PRIVATE DomainParticipant.cpp discovery.cpp)
