gannet_test(security_documents_test
  SOURCES authority_test.cpp certificate_test.cpp governance_test.cpp permissions_test.cpp
  LIBRARIES gannet_keystore)
if(GANNET_BUILD_TOOLS)
  target_sources(security_documents_test PRIVATE keys_test.cpp)
  add_dependencies(security_documents_test gannet)
  target_compile_definitions(security_documents_test PRIVATE GANNET_PROGRAM="$<TARGET_FILE:gannet>")
endif()
