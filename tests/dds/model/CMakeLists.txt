gannet_add_idl(model_types FILES model.idl)
gannet_test(dds_model_test
  SOURCES comparison.cpp driver.cpp generator.cpp model_test.cpp observer.cpp outcomes.cpp
    policies.cpp reader_model.cpp selection.cpp sleeping_threads.cpp text.cpp
    virtual_clock.cpp world.cpp
  LIBRARIES model_types Gannet::dds)
target_compile_definitions(dds_model_test PRIVATE MODEL_SEEDS=$<IF:$<CONFIG:Release>,200,20>)
