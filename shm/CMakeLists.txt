gannet_library(shm STATIC)
target_compile_options(gannet_shm PRIVATE ${gannet_data_path_options})
target_link_libraries(gannet_shm PUBLIC gannet_core)
target_sources(gannet_shm PRIVATE
  exchange/admission.cpp
  exchange/channel.cpp
  exchange/exchange.cpp exchange/notifications.cpp
  link/inbound_link.cpp
  link/outbound_link.cpp
  memory/pool_file.cpp
  memory/shared_file.cpp
  memory/shared_pool.cpp
  wake/doorbell.cpp)
