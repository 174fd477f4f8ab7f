find_package(CLI11 REQUIRED)
find_package(nlohmann_json REQUIRED)
find_package(SQLite3 3.35 REQUIRED)
find_package(PkgConfig REQUIRED)
pkg_check_modules(YAML_CPP REQUIRED IMPORTED_TARGET yaml-cpp)
pkg_check_modules(MICROHTTPD REQUIRED IMPORTED_TARGET libmicrohttpd>=0.9.71)

# What reads a recording, apart so that its fuzzer needs no more.
gannet_tool_library(gannet_archive
  archive/archive.cpp archive/channels.cpp archive/ros_bag.cpp describe.cpp type_files.cpp)
target_link_libraries(gannet_archive PUBLIC gannet_mcap gannet_net gannet_tools_common
  PRIVATE PkgConfig::YAML_CPP)

gannet_tool_library(gannet_commands
  backlog.cpp command_line.cpp database.cpp diagnosis.cpp doctor.cpp domain.cpp handover.cpp
  host_checks.cpp keep.cpp ls.cpp occupancy.cpp origins.cpp pub.cpp recording.cpp rendezvous.cpp
  sample_printer.cpp shelf.cpp spy.cpp spy_file.cpp status_line.cpp store.cpp traffic.cpp
  untyped_keys.cpp
  record/capture.cpp record/record.cpp record/series.cpp record/spool.cpp
  replay/outlet.cpp replay/replay.cpp replay/replay_plan.cpp
  services/call.cpp services/known_services.cpp services/service_diagnosis.cpp
  services/service_listing.cpp
  top/exports.cpp top/ledger.cpp top/metrics_server.cpp top/table.cpp top/top.cpp)
target_link_libraries(gannet_commands PUBLIC gannet_archive gannet_dds nlohmann_json::nlohmann_json
  PRIVATE gannet_keys gannet_ros2 CLI11::CLI11 PkgConfig::MICROHTTPD SQLite::SQLite3)

gannet_program(gannet main.cpp)
target_link_libraries(gannet PRIVATE gannet_commands)
