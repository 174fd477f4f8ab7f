find_path(GANNET_JSON_INCLUDE_DIRECTORY nlohmann/json.hpp REQUIRED)
find_library(GANNET_PUGIXML_LIBRARY pugixml REQUIRED)

target_include_directories(gannet_xtypes SYSTEM PRIVATE ${GANNET_JSON_INCLUDE_DIRECTORY})
target_link_libraries(gannet_xtypes PRIVATE ${GANNET_PUGIXML_LIBRARY})
target_sources(gannet_xtypes PRIVATE idl_draft.cpp idl_writer.cpp json_data.cpp outline.cpp
  text_tree.cpp type_text.cpp xml_data.cpp xml_document.cpp xml_types_reader.cpp
  xml_types_writer.cpp xsd_reader.cpp xsd_writer.cpp)
