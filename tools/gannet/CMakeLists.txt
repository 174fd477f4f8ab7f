find_package(CLI11 REQUIRED)
find_package(nlohmann_json REQUIRED)
find_package(SQLite3 3.35 REQUIRED)

gannet_tool_library(gannet_commands
  command_line.cpp database.cpp describe.cpp diagnosis.cpp doctor.cpp domain.cpp handover.cpp
  host_checks.cpp keep.cpp ls.cpp occupancy.cpp origins.cpp pub.cpp recording.cpp
  rendezvous.cpp shelf.cpp spy.cpp store.cpp traffic.cpp type_files.cpp)
target_link_libraries(gannet_commands PUBLIC gannet_dds gannet_tools_common nlohmann_json::nlohmann_json
  PRIVATE gannet_keys CLI11::CLI11 SQLite::SQLite3)

gannet_program(gannet main.cpp)
target_link_libraries(gannet PRIVATE gannet_commands)
