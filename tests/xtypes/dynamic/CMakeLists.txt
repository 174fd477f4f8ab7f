gannet_test(xtypes_dynamic_test
  SOURCES assignability_test.cpp codec_test.cpp data_text_test.cpp dynamic_data_test.cpp
    filter_test.cpp fixtures.cpp mutation_test.cpp translator_test.cpp type_lookup_test.cpp type_object_test.cpp
    type_text_test.cpp
  LIBRARIES Gannet::xtypes gannet_allocations)
target_compile_definitions(xtypes_dynamic_test PRIVATE
  KINDS_IDL="${PROJECT_SOURCE_DIR}/tests/xtypes/generated/kinds.idl")
