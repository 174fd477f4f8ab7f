target_sources(gannet_core PRIVATE checksum.cpp control.cpp data.cpp header_extension.cpp
  outbox.cpp probe.cpp submessage.cpp vendor.cpp)
target_link_libraries(gannet_core PRIVATE md)
