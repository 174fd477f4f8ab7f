gannet_test(idl_test SOURCES other_vendors_test.cpp parser_test.cpp ros2_test.cpp tool_test.cpp
  LIBRARIES gannet_generator)
add_dependencies(idl_test gannet-idl)
target_compile_definitions(idl_test PRIVATE GANNET_SOURCE_DIR="${PROJECT_SOURCE_DIR}"
  GANNET_CXX_COMPILER="${CMAKE_CXX_COMPILER}" GANNET_IDL_PROGRAM="$<TARGET_FILE:gannet-idl>")
