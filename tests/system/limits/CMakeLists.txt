gannet_add_idl(limits_types FILES Load.idl)

add_executable(limits_subject subject.cpp)
target_link_libraries(limits_subject PRIVATE gannet_dds limits_types)
target_compile_options(limits_subject PRIVATE $<$<CONFIG:Release>:-O0>)

gannet_test(limits_test SOURCES discovery_limits_test.cpp fixture.cpp mock_peer.cpp
  recycling_test.cpp reader_limits_test.cpp LIBRARIES gannet_dds limits_types)
target_compile_definitions(limits_test PRIVATE LIMITS_SUBJECT="$<TARGET_FILE:limits_subject>")
add_dependencies(limits_test limits_subject)
