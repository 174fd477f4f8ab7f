target_sources(gannet_security PRIVATE authenticator.cpp certified_guard.cpp enclave.cpp farewell.cpp
  generic_message.cpp handshake.cpp key_channel.cpp key_exchange.cpp sessions.cpp
  stateless_channel.cpp)
