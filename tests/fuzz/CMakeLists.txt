# libFuzzer targets, built with Clang and AddressSanitizer. Coverage of the libraries guides them
# if GANNET_SANITIZE also has fuzzer-no-link.
if(NOT CMAKE_CXX_COMPILER_ID STREQUAL "Clang" OR NOT GANNET_SANITIZE MATCHES "address")
  return()
endif()

# gannet_fuzzer(NAME RUNS count SOURCES ... [LIBRARIES ...]) declares the program fuzz_NAME, and a
# test that runs it on that many inputs from a fixed seed.
function(gannet_fuzzer name)
  cmake_parse_arguments(PARSE_ARGV 1 fuzzer "" "RUNS" "SOURCES;LIBRARIES")
  set(target fuzz_${name})
  add_executable(${target} ${fuzzer_SOURCES})
  target_compile_options(${target} PRIVATE -fsanitize=fuzzer)
  target_link_options(${target} PRIVATE -fsanitize=fuzzer)
  target_link_libraries(${target} PRIVATE ${fuzzer_LIBRARIES})
  set_target_properties(${target} PROPERTIES
    RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/tests/bin)
  add_test(NAME ${target} COMMAND ${target} -seed=1 -runs=${fuzzer_RUNS} -len_control=0 -verbosity=0)
  set_tests_properties(${target} PROPERTIES TIMEOUT 600 LABELS fuzz)
endfunction()

gannet_fuzzer(rtps_conversation RUNS 500 SOURCES rtps_conversation.cpp LIBRARIES gannet_core)
gannet_fuzzer(discovery_conversation RUNS 200 SOURCES discovery_conversation.cpp
  LIBRARIES gannet_core)
gannet_fuzzer(xrce_framing RUNS 2000 SOURCES xrce_framing.cpp LIBRARIES gannet_xrce_client)
gannet_fuzzer(xrce_messages RUNS 300 SOURCES xrce_messages.cpp ../support/isolation.cpp
  LIBRARIES gannet_xrce_agent xrce_test_types)
