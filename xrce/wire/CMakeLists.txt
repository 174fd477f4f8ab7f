target_sources(gannet_xrce_client PRIVATE cdr.cpp framing.cpp message.cpp payloads.cpp
  samples.cpp)
