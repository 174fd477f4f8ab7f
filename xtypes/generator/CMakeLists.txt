# Apart from gannet_xtypes, so that no application links the generator.
add_library(gannet_generator STATIC builders.cpp code.cpp codecs.cpp generator.cpp mapping.cpp
  spelling.cpp types.cpp)
target_link_libraries(gannet_generator PUBLIC gannet_xtypes)
# It runs for milliseconds, and every generated header waits for it to be compiled.
target_compile_options(gannet_generator PRIVATE $<$<CONFIG:Release>:-O0>)
gannet_enable_warnings(gannet_generator)

include(MacroNames.cmake)
target_include_directories(gannet_generator SYSTEM PRIVATE ${CMAKE_CURRENT_BINARY_DIR})
