target_sources(gannet_xrce_client PRIVATE input.cpp output.cpp)
