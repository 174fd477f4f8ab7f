target_sources(gannet_xrce_client PRIVATE serial.cpp transports.cpp)
