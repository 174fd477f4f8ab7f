target_sources(gannet_net PRIVATE address.cpp peers.cpp transport.cpp)
