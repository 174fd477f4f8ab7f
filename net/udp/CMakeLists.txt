target_sources(gannet_net PRIVATE connections.cpp interfaces.cpp multicast.cpp receiver.cpp
  routes.cpp sender.cpp socket_calls.cpp sockets.cpp udp_transport.cpp)
if(LIBURING_FOUND)
  target_sources(gannet_net PRIVATE polled_calls.cpp uring_calls.cpp)
else()
  target_sources(gannet_net PRIVATE without_uring.cpp)
endif()
