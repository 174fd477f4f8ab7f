target_sources(gannet_xrce_client PRIVATE client.cpp transport.cpp)
