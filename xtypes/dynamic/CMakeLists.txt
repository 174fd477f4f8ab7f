target_sources(gannet_xtypes PRIVATE checker.cpp decoder.cpp dynamic_codec.cpp
  dynamic_data.cpp dynamic_support.cpp dynamic_type.cpp
  encoder.cpp long_double.cpp member_path.cpp node.cpp random_sample.cpp scalar_text.cpp shape.cpp
  stream.cpp translator.cpp type_builder.cpp wire_layout.cpp)
