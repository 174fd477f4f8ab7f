# The tools' own libraries are static, and are not installed.
function(gannet_tool_library name)
  add_library(${name} STATIC ${ARGN})
  target_include_directories(${name} PUBLIC ${PROJECT_SOURCE_DIR})
  target_link_libraries(${name} PRIVATE fmt::fmt)
  target_compile_definitions(${name} PRIVATE GANNET_VERSION="${PROJECT_VERSION}")
  gannet_enable_warnings(${name})
endfunction()

gannet_tool_library(gannet_tools_common interrupt.cpp output.cpp text.cpp)
target_link_libraries(gannet_tools_common PRIVATE gannet_xtypes)
