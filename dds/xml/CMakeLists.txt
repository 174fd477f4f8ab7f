target_link_libraries(gannet_dds PRIVATE pugixml)
target_sources(gannet_dds PRIVATE qos_element.cpp)
