gannet_library(engine STATIC)
target_compile_options(gannet_engine PRIVATE ${gannet_data_path_options})
target_link_libraries(gannet_engine PUBLIC gannet_core PRIVATE gannet_net gannet_shm)

target_sources(gannet_engine PRIVATE
  api/config.cpp
  api/error.cpp
  endpoint/groups.cpp
  endpoint/local_endpoint.cpp
  endpoint/local_reader.cpp
  endpoint/local_writer.cpp
  endpoint/reader_upkeep.cpp
  endpoint/writer_instances.cpp
  endpoint/writer_upkeep.cpp
  participant/discovery_loop.cpp participant/event_set.cpp participant/identity.cpp
  participant/local_participant.cpp
  participant/service_loop.cpp
  participant/wiring.cpp
  runtime/dispatcher.cpp
  runtime/lookahead.cpp
  runtime/sleeper.cpp
  runtime/station.cpp
  runtime/threads.cpp
  runtime/turn.cpp
  runtime/waiter.cpp)
