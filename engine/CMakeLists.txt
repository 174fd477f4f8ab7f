gannet_library(engine STATIC)
target_compile_options(gannet_engine PRIVATE ${gannet_data_path_options})
target_link_libraries(gannet_engine PUBLIC gannet_core PRIVATE gannet_net gannet_security gannet_shm)

target_sources(gannet_engine PRIVATE
  api/config.cpp
  api/durability_service.cpp
  api/error.cpp
  api/monitoring.cpp
  endpoint/local_endpoint.cpp
  endpoint/statuses.cpp
  participant/certified_transport.cpp
  participant/discovery_loop.cpp
  participant/enclave_files.cpp
  participant/event_set.cpp
  participant/identity.cpp
  participant/local_participant.cpp
  participant/local_rendezvous.cpp
  participant/protection.cpp
  participant/secret_sources.cpp
  participant/secured_transport.cpp
  participant/reporter.cpp
  participant/service_loop.cpp
  participant/surroundings.cpp
  participant/match_watch.cpp participant/translation.cpp participant/wiring.cpp
  reader/local_reader.cpp
  reader/reader_changes.cpp
  reader/reader_life.cpp
  reader/reader_matches.cpp reader/reader_memory.cpp
  reader/reader_presentation.cpp
  reader/reader_statuses.cpp
  reader/reader_timers.cpp
  reader/subscriber_group.cpp
  report/report.cpp
  runtime/dispatcher.cpp
  runtime/lock.cpp
  runtime/sleeper.cpp
  runtime/strand.cpp
  runtime/threads.cpp
  runtime/waiter.cpp
  runtime/watchers.cpp
  writer/change_queue.cpp
  writer/linger.cpp
  writer/local_delivery.cpp
  writer/local_writer.cpp
  writer/publisher_group.cpp
  writer/writer_durability.cpp
  writer/writer_history.cpp
  writer/writer_instances.cpp
  writer/writer_life.cpp
  writer/writer_matches.cpp
  writer/writer_presentation.cpp
  writer/writer_timers.cpp)
