target_sources(gannet_net PRIVATE connections.cpp interfaces.cpp multicast.cpp polled_calls.cpp
  receiver.cpp routes.cpp sender.cpp socket_calls.cpp sockets.cpp udp_transport.cpp uring_calls.cpp)
