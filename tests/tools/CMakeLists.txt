if(NOT GANNET_BUILD_TOOLS)
  return()
endif()
find_package(nlohmann_json REQUIRED)

add_library(gannet_tools_fixtures STATIC fixtures.cpp)
target_link_libraries(gannet_tools_fixtures PUBLIC gannet_test_main
  PRIVATE nlohmann_json::nlohmann_json)
target_compile_options(gannet_tools_fixtures PRIVATE $<$<CONFIG:Release>:-O0>)

gannet_test(perftest_test SOURCES perftest_parts_test.cpp perftest_program_test.cpp
  LIBRARIES gannet_tools_fixtures gannet_perftest)
add_dependencies(perftest_test gannet-perftest gannet)
target_compile_definitions(perftest_test PRIVATE GANNET_PERFTEST="$<TARGET_FILE:gannet-perftest>"
  GANNET_PROGRAM="$<TARGET_FILE:gannet>")

add_library(failing_sync MODULE failing_sync.cpp)
target_compile_options(failing_sync PRIVATE -fno-sanitize=all)
target_link_options(failing_sync PRIVATE -fno-sanitize=all)

add_executable(short_lived short_lived.cpp)
target_link_libraries(short_lived PRIVATE behaviour_types Gannet::dds)

gannet_test(commands_test
  SOURCES gannet_parts_test.cpp gannet_program_test.cpp keep_test.cpp one_sided_test.cpp
    rendezvous_test.cpp store_test.cpp
  LIBRARIES gannet_tools_fixtures gannet_commands behaviour_types)
add_dependencies(commands_test gannet failing_sync short_lived)
target_compile_definitions(commands_test PRIVATE GANNET_PROGRAM="$<TARGET_FILE:gannet>"
  FORMAT_1_STORE="${CMAKE_CURRENT_SOURCE_DIR}/data/keep-format-1.db"
  SHORT_LIVED="$<TARGET_FILE:short_lived>" FAILING_SYNC="$<TARGET_FILE:failing_sync>")
if(TARGET interop_cyclone_peer)
  add_dependencies(commands_test interop_cyclone_peer interop_fastdds_peer)
  target_compile_definitions(commands_test PRIVATE
    CYCLONE_PEER="$<TARGET_FILE:interop_cyclone_peer>"
    FASTDDS_PEER="$<TARGET_FILE:interop_fastdds_peer>"
    PEER_IDL="${PROJECT_SOURCE_DIR}/tests/interop/peers/common.idl"
    $<$<BOOL:${GANNET_FASTDDS_3_LIBRARY}>:FASTDDS_OFFERS_TYPES>)
endif()

gannet_test(recording_test SOURCES mcap_test.cpp record_test.cpp
  LIBRARIES gannet_tools_fixtures gannet_archive behaviour_types Gannet::dds)
add_dependencies(recording_test gannet)
set(peer_files ${PROJECT_SOURCE_DIR}/tests/interop/peers)
string(COMPARE NOTEQUAL "${GANNET_SANITIZE}" "" sanitized)
target_compile_definitions(recording_test PRIVATE GANNET_PROGRAM="$<TARGET_FILE:gannet>"
  TOOLS_DATA="${CMAKE_CURRENT_SOURCE_DIR}/data" PEER_IDL="${peer_files}/common.idl"
  GANNET_SANITIZED=${sanitized})
if(TARGET interop_cyclone_peer)
  add_dependencies(recording_test interop_cyclone_peer interop_fastdds_peer interop_gannet_peer)
  target_compile_definitions(recording_test PRIVATE
    CYCLONE_PEER="$<TARGET_FILE:interop_cyclone_peer>"
    FASTDDS_PEER="$<TARGET_FILE:interop_fastdds_peer>"
    GANNET_PEER="$<TARGET_FILE:interop_gannet_peer>")
endif()

if(TARGET robot AND TARGET gannet_keystore)
  gannet_test(whole_system_test SOURCES whole_system_test.cpp LIBRARIES gannet_tools_fixtures)
  add_dependencies(whole_system_test gannet robot)
  target_compile_definitions(whole_system_test PRIVATE GANNET_PROGRAM="$<TARGET_FILE:gannet>"
    ROBOT_PROGRAM="$<TARGET_FILE:robot>" MAKE_KEYS="${PROJECT_SOURCE_DIR}/examples/robot/make-keys")
else()
  gannet_skipped_test(whole_system_test "it needs the examples and OpenSSL")
endif()

find_program(NPM npm)
find_program(NODE node)
if(NPM AND NODE)
  set(packages ${CMAKE_CURRENT_BINARY_DIR}/mcap_peer)
  add_test(NAME mcap_peer_packages COMMAND ${CMAKE_COMMAND} -DNPM=${NPM} -DFOLDER=${packages}
    -P ${CMAKE_CURRENT_SOURCE_DIR}/mcap_peer/install.cmake)
  set_tests_properties(mcap_peer_packages PROPERTIES FIXTURES_SETUP mcap_peer
    SKIP_REGULAR_EXPRESSION "Skipped")
  gannet_test(mcap_peer_test SOURCES mcap_peer_test.cpp LIBRARIES gannet_tools_fixtures)
  set_tests_properties(mcap_peer_test PROPERTIES FIXTURES_REQUIRED mcap_peer
    SKIP_REGULAR_EXPRESSION "SKIPPED")
  add_dependencies(mcap_peer_test gannet)
  target_compile_definitions(mcap_peer_test PRIVATE GANNET_PROGRAM="$<TARGET_FILE:gannet>"
    NODE_PROGRAM="${NODE}" NODE_MODULES="${packages}/node_modules"
    PEER_SCRIPT="${CMAKE_CURRENT_SOURCE_DIR}/mcap_peer/peer.cjs" ROS_IDL="${peer_files}/ros2_names.idl")
else()
  gannet_skipped_test(mcap_peer_test "it needs npm and node")
endif()

gannet_add_idl(report_types FILES ${PROJECT_SOURCE_DIR}/engine/report/report.idl)
gannet_test(top_test SOURCES top_parts_test.cpp top_program_test.cpp
  LIBRARIES gannet_tools_fixtures gannet_commands behaviour_types report_types)
add_dependencies(top_test gannet)
target_compile_definitions(top_test PRIVATE GANNET_PROGRAM="$<TARGET_FILE:gannet>")

# A library that is built with a sanitizer links only into programs that are.
if(NOT GANNET_SANITIZE)
  gannet_test(install_test SOURCES install_test.cpp LIBRARIES gannet_tools_fixtures)
  target_compile_definitions(install_test PRIVATE CMAKE_PROGRAM="${CMAKE_COMMAND}"
    COMPILER="${CMAKE_CXX_COMPILER}" BUILD_FOLDER="${PROJECT_BINARY_DIR}"
    CONSUMER_FOLDER="${CMAKE_CURRENT_SOURCE_DIR}/consumer")
endif()
