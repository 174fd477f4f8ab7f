target_sources(gannet_xtypes PRIVATE object_format.cpp object_reader.cpp object_writer.cpp
  type_information.cpp type_lookup.cpp type_registry.cpp)
