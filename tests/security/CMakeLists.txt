if(NOT gannet_has_openssl)
  gannet_skipped_test(security_test "it needs OpenSSL 3: scripts/packages build")
  return()
endif()

gannet_test(security_test CONCURRENT SOURCES domain_test.cpp enclave_test.cpp exchange_test.cpp
  sealing_test.cpp LIBRARIES behaviour_fixture gannet_keystore gannet_shm)
if(GANNET_BUILD_TOOLS)
  gannet_test(secured_tools_test SOURCES tools_test.cpp LIBRARIES gannet_keystore)
  add_dependencies(secured_tools_test gannet gannet-agent)
  target_compile_definitions(secured_tools_test PRIVATE
    GANNET_PROGRAM="$<TARGET_FILE:gannet>" GANNET_AGENT="$<TARGET_FILE:gannet-agent>")
endif()

# All that holds without a secret holds with one.
set(secret ${CMAKE_CURRENT_BINARY_DIR}/secret)
file(GENERATE OUTPUT ${secret} CONTENT "1:only the tests know this phrase\n" FILE_PERMISSIONS OWNER_READ OWNER_WRITE)
foreach(test dds_test dds_allocation_test)
  add_test(NAME secured_${test} COMMAND ${test} --gtest_brief=1)
  set_tests_properties(secured_${test} PROPERTIES TIMEOUT 600 ENVIRONMENT GANNET_SECRET_FILE=${secret})
endforeach()

# The same with a certificate, and with it the reader's model and the law of counted losses.
set(keys ${CMAKE_CURRENT_BINARY_DIR}/keys)
add_executable(test_enclave test_enclave.cpp)
target_link_libraries(test_enclave PRIVATE gannet_keystore)
add_test(NAME test_enclave COMMAND test_enclave ${keys})
set_tests_properties(test_enclave PROPERTIES FIXTURES_SETUP enclave)
foreach(test dds_test dds_allocation_test dds_model_test losses_test)
  add_test(NAME certified_${test} COMMAND ${test} --gtest_brief=1)
  set_tests_properties(certified_${test} PROPERTIES TIMEOUT 600 FIXTURES_REQUIRED enclave
    ENVIRONMENT "GANNET_SECURITY=${keys}/enclaves/all;GANNET_TEST_SEEDS=20")
endforeach()

add_subdirectory(documents)
add_subdirectory(simulated)
