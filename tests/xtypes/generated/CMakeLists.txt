gannet_add_idl(xtypes_generated_types FILES common.idl kinds.idl evolution.idl)
gannet_add_idl(xtypes_accessor_types FILES accessors.idl OPTIONS --accessors --ros2)
gannet_add_idl(xtypes_wrapper_types FILES wrappers.idl OPTIONS --accessors --standard-wrappers)
foreach(target xtypes_generated_types xtypes_wrapper_types)
  target_compile_options(${target} PRIVATE $<$<CONFIG:Release>:-O0>)
endforeach()

gannet_test(generated_code_test
  SOURCES builder_test.cpp codec_test.cpp helpers.cpp validity_test.cpp wrappers_test.cpp
  LIBRARIES xtypes_generated_types xtypes_accessor_types xtypes_wrapper_types)
