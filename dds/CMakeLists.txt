gannet_library(dds)
target_compile_options(gannet_dds PRIVATE ${gannet_data_path_options})
target_link_libraries(gannet_dds PUBLIC gannet_xtypes Threads::Threads PRIVATE gannet_engine)

# Includes point one way: core, gannet, participant, topic, pub, sub, domain, rpc, calls, entities and
# xml, implementation. Where the standard puts a header too high for that, it forwards to a lower one.
add_subdirectory(calls)
add_subdirectory(entities)
add_subdirectory(implementation)
add_subdirectory(xml)

# For programs that were written for Connext (docs/porting.md).
add_library(gannet_connext INTERFACE)
add_library(Gannet::connext ALIAS gannet_connext)
set_target_properties(gannet_connext PROPERTIES EXPORT_NAME connext)
target_link_libraries(gannet_connext INTERFACE gannet_dds)
target_include_directories(gannet_connext INTERFACE
  $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/connext>
  $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}/gannet/dds/connext>)
target_compile_options(gannet_connext INTERFACE
  "$<$<COMPILE_LANGUAGE:CXX>:SHELL:-include dds/connext/connext.hpp>")
install(TARGETS gannet_connext EXPORT GannetTargets)
