target_sources(gannet_net PRIVATE address.cpp dpdk_library.cpp peer_names.cpp peers.cpp transport.cpp)
target_compile_definitions(gannet_net PRIVATE
  GANNET_INSTALLED_LIBRARIES="${CMAKE_INSTALL_FULL_LIBDIR}")
