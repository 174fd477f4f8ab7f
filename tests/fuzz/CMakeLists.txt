# libFuzzer targets, built with Clang and AddressSanitizer. Coverage of the libraries guides them
# if GANNET_SANITIZE also has fuzzer-no-link, as in the fuzz preset.
if(NOT CMAKE_CXX_COMPILER_ID STREQUAL "Clang" OR NOT GANNET_SANITIZE MATCHES "address|fuzzer")
  return()
endif()

# Helpers are not under test, so their coverage does not count.
function(gannet_fuzz_support name)
  add_library(${name} OBJECT ${ARGN})
  target_include_directories(${name} PUBLIC ${PROJECT_SOURCE_DIR})
  target_compile_definitions(${name} PUBLIC GANNET_TEST_IDL="${PROJECT_SOURCE_DIR}/tests/xtypes/")
  target_compile_options(${name} PRIVATE -fno-sanitize=fuzzer-no-link)
endfunction()

gannet_fuzz_support(fuzzing_main support/fuzzer.cpp ../support/isolation.cpp)
gannet_fuzz_support(fuzzing_text support/text_mutator.cpp)
gannet_fuzz_support(fuzzing_types support/types.cpp)

# gannet_fuzzer(NAME RUNS count [SOURCES ...] [LIBRARIES ...]) declares the program fuzz_NAME, from
# NAME.cpp, and a test that runs it on that many inputs: its seeds, and always the same mutations.
function(gannet_fuzzer name)
  cmake_parse_arguments(PARSE_ARGV 1 fuzzer "" "RUNS" "SOURCES;LIBRARIES")
  set(target fuzz_${name})
  add_executable(${target} ${name}.cpp ${fuzzer_SOURCES})
  target_compile_options(${target} PRIVATE -fsanitize=fuzzer)
  target_link_options(${target} PRIVATE -fsanitize=fuzzer LINKER:--wrap=fopen)
  target_link_libraries(${target} PRIVATE fuzzing_main ${fuzzer_LIBRARIES})
  set_target_properties(${target} PROPERTIES
    RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/tests/bin)
  add_test(NAME ${target} COMMAND ${target} --seeds=seeds/${name} -seed=1 -runs=${fuzzer_RUNS}
    -len_control=0 -verbosity=0)
  set_tests_properties(${target} PROPERTIES TIMEOUT 600 LABELS fuzz)
endfunction()

gannet_fuzzer(rtps_conversation RUNS 500 LIBRARIES gannet_core)
gannet_fuzzer(discovery_conversation RUNS 200 LIBRARIES gannet_core)
gannet_fuzzer(codecs RUNS 1500 LIBRARIES fuzzing_types xtypes_generated_types)
gannet_fuzzer(type_objects RUNS 400 LIBRARIES fuzzing_types gannet_xtypes)
gannet_fuzzer(idl RUNS 300 LIBRARIES fuzzing_types fuzzing_text gannet_generator)
gannet_fuzzer(xml RUNS 500 LIBRARIES fuzzing_types fuzzing_text gannet_xrce_agent gannet_xtypes)
gannet_fuzzer(filters RUNS 1500 LIBRARIES fuzzing_types fuzzing_text gannet_xtypes)
gannet_fuzzer(xrce_framing RUNS 2000 LIBRARIES gannet_xrce_client)
gannet_fuzzer(xrce_messages RUNS 300 LIBRARIES gannet_xrce_agent xrce_test_types)
gannet_fuzzer(sealed_messages RUNS 1000 LIBRARIES gannet_security)
gannet_fuzzer(security_documents RUNS 1500 LIBRARIES fuzzing_text gannet_keystore)
gannet_fuzzer(protected_messages RUNS 200 LIBRARIES secured_members)
gannet_fuzzer(shm_handshake RUNS 500 LIBRARIES gannet_shm)

if(TARGET gannet_archive)
  gannet_fuzzer(recordings RUNS 500 LIBRARIES gannet_archive)
endif()

if(TARGET gannet_dpdk)
  set(stack frames.cpp neighbours.cpp reassembly.cpp stack.cpp)
  list(TRANSFORM stack PREPEND ${PROJECT_SOURCE_DIR}/net/dpdk/)
  gannet_fuzzer(dpdk_packets RUNS 1000 SOURCES support/heap_port.cpp ${stack}
    LIBRARIES gannet_net PkgConfig::LIBDPDK)
  target_compile_options(fuzz_dpdk_packets PRIVATE -fno-access-control)
endif()
