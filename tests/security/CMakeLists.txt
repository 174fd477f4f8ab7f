if(NOT gannet_has_openssl)
  gannet_skipped_test(security_test "it needs OpenSSL 3: scripts/packages build")
  return()
endif()

gannet_test(security_test CONCURRENT SOURCES domain_test.cpp exchange_test.cpp sealing_test.cpp
  LIBRARIES behaviour_fixture gannet_security gannet_shm)
if(GANNET_BUILD_TOOLS)
  gannet_test(secured_tools_test SOURCES tools_test.cpp)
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

if(EXISTS ${CMAKE_CURRENT_SOURCE_DIR}/documents/CMakeLists.txt)
  add_subdirectory(documents)
endif()
