target_sources(gannet_core PRIVATE eviction.cpp losses.cpp outbox.cpp pending_changes.cpp reader_protocol.cpp
  reader_proxy.cpp reassembly.cpp send_window.cpp transmission.cpp writer_protocol.cpp
  writer_proxy.cpp writer_proxy_requests.cpp)
