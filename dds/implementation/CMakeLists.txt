target_sources(gannet_dds PRIVATE AnyDataReader.cpp AnyDataWriter.cpp AnyTopic.cpp BuiltinTopic.cpp
  Condition.cpp ContentFilteredTopic.cpp DomainParticipant.cpp DynamicData.cpp DynamicType.cpp Entity.cpp
  Publisher.cpp QosProvider.cpp Query.cpp Reference.cpp Replier.cpp Requester.cpp Service.cpp
  Subscriber.cpp WaitSet.cpp discovery.cpp find.cpp values.cpp)
