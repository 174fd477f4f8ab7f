target_link_libraries(gannet_dds PRIVATE pugixml)
target_sources(gannet_dds PRIVATE connext.cpp qos_document.cpp qos_element.cpp variables.cpp)
