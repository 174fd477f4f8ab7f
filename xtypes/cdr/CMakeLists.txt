target_sources(gannet_xtypes PRIVATE defaults.cpp extent.cpp fixed_key.cpp keys.cpp members.cpp plain.cpp
  reader.cpp shape.cpp walker.cpp writer.cpp)
