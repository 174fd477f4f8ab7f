target_sources(gannet_core PRIVATE eviction.cpp losses.cpp pending_changes.cpp reader_protocol.cpp
  reader_proxy.cpp reassembly.cpp repairs.cpp retransmission.cpp send_window.cpp transmission.cpp
  writer_protocol.cpp writer_proxy.cpp writer_proxy_requests.cpp)
