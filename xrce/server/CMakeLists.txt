target_sources(gannet_xrce_agent PRIVATE port.cpp serial_port.cpp server.cpp sockets.cpp
  tcp_port.cpp udp_port.cpp)
