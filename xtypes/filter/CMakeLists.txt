target_sources(gannet_xtypes PRIVATE compiler.cpp filter.cpp operand.cpp)
