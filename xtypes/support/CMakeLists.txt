target_sources(gannet_xtypes PRIVATE builder.cpp generated_support.cpp print.cpp view.cpp)
