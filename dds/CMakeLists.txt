gannet_library(dds)
target_compile_options(gannet_dds PRIVATE ${gannet_data_path_options})
target_link_libraries(gannet_dds PUBLIC gannet_xtypes Threads::Threads PRIVATE gannet_engine)

# Includes point one way: core, gannet, participant, topic, pub, sub, domain, entities and xml,
# implementation. Where the standard puts a header too high for that, it forwards to a lower one.
add_subdirectory(entities)
add_subdirectory(implementation)
add_subdirectory(xml)
