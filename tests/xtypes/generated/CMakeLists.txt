gannet_add_idl(xtypes_generated_types FILES common.idl kinds.idl evolution.idl)
gannet_add_idl(xtypes_accessor_types FILES accessors.idl OPTIONS --accessors --ros2)
target_compile_options(xtypes_generated_types PRIVATE $<$<CONFIG:Release>:-O0>)

gannet_test(generated_code_test SOURCES builder_test.cpp codec_test.cpp helpers.cpp validity_test.cpp
  LIBRARIES xtypes_generated_types xtypes_accessor_types)
