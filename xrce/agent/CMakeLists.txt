target_sources(gannet_xrce_agent PRIVATE agent.cpp catalog.cpp dds_xml.cpp describe.cpp
  description.cpp discovered.cpp domains.cpp fast_dds_xml.cpp objects.cpp proxy.cpp
  publication.cpp qos_xml.cpp runtime.cpp sample_codec.cpp service.cpp session.cpp subscription.cpp xml.cpp)
